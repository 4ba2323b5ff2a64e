"""Cycles of edges, and graphs that are made of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Expr
from isoweight_models.logic.glmodel import Edge, GLModel


class Cell(NamedTuple):
    """A cycle in a graph. The edge with index `edges[i]` joins `vertices[i]` to the next."""

    vertices: list[str]
    edges: list[int]


def cycle(functions: Sequence[Expr], vertices: Iterable[str] | None = None) -> tuple[Edge, ...]:
    """A cycle, which falls apart when any two of its edges are lost."""
    ends = [str(i + 1) for i in range(len(functions))] if vertices is None else list(vertices)
    return tuple(Edge(ends[i], ends[(i + 1) % len(ends)], f) for i, f in enumerate(functions))


def cells(model: GLModel, purpose: str) -> list[Cell]:
    """The cycles of a graph in which every edge lies on exactly one."""
    import networkx

    # With a node in the middle of each edge, parallel edges make a cycle like any other.
    graph = networkx.Graph()
    for index, (u, v, _) in enumerate(model.edges):
        graph.add_edges_from([(u, index), (index, v)])
    found = [Cell([u], [index]) for index, (u, v, _) in enumerate(model.edges) if u == v]
    for block in networkx.biconnected_components(graph):
        edges = {node for node in block if isinstance(node, int)}
        if len(edges) < 2 or 2 * len(edges) != len(block):
            continue
        cell, index = Cell([], []), min(edges)
        vertex = model.edges[index].u
        while edges:
            edges.remove(index)
            cell.vertices.append(vertex)
            cell.edges.append(index)
            u, v, _ = model.edges[index]
            vertex = v if vertex == u else u
            index = next((node for node in graph[vertex] if node in edges), index)
        found.append(cell)
    covered = sum(len(cell.edges) for cell in found) == len(model.edges)
    if model.terminals or not covered or not networkx.is_connected(graph):
        raise InputError(
            f"{purpose} takes a cycle, or cycles that meet only at vertices, without terminals"
        )
    return sorted(found, key=lambda cell: cell.edges[0])
