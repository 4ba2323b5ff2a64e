"""Colours the graph that has a vertex for each edge of a cycle, and joins the pairs to survive."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from isoweight_models.builders.checks import whole
from isoweight_models.support.sat import interruptible

if TYPE_CHECKING:
    import networkx

_CONFLICTS = 20_000
_MOST_CLAUSES = 200_000


class Bounds(NamedTuple):
    least: int
    most: int


def chords_for(colours: int) -> int:
    return (colours + 1) // 2 if colours > 1 else 0


def colour_bounds(edges: int, pairs: int) -> Bounds:
    """How many colours so many pairs can need, on a cycle of so many edges."""
    whole("the number of edges", edges, 1)
    whole("the number of pairs", pairs, 0, math.comb(edges, 2))
    return Bounds(-(-(edges**2) // (edges**2 - 2 * pairs)), (1 + math.isqrt(1 + 8 * pairs)) // 2)


def chord_bounds(edges: int, pairs: int) -> Bounds:
    """How many chords it can take for a cycle to survive some pairs of lost edges.

    Args:
        edges: The length of the cycle.
        pairs: How many pairs it must survive.

    Returns:
        The `least` and the `most`.

    Raises:
        InputError: An argument is wrong.
    """
    return Bounds(*map(chords_for, colour_bounds(edges, pairs)))


def pair_bounds(edges: int, colours: int) -> Bounds:
    """How many pairs of a cycle's edges there can be, if they need so many colours.

    Args:
        edges: The length of the cycle.
        colours: The chromatic number of the graph of pairs.

    Returns:
        The `least` and the `most`.

    Raises:
        InputError: An argument is wrong.
    """
    whole("the number of edges", edges, 1)
    whole("the number of colours", colours, 1, edges)
    return Bounds(math.comb(colours, 2), edges**2 * (colours - 1) // (2 * colours))


def pair_cycles(pairs: Collection[tuple[int, int]]) -> list[tuple[int, ...]]:
    """Every pairwise edge cycle of three, and enough longer ones to make up all the rest."""
    import networkx

    graph = networkx.Graph(sorted(pairs))
    found: list[tuple[int, ...]] = [
        (u, v, w)
        for u, v in map(sorted, graph.edges)
        for w in networkx.common_neighbors(graph, u, v)
        if w > v
    ]
    return sorted(found) + [tuple(ring) for ring in networkx.cycle_basis(graph) if len(ring) > 3]


def colour(pairs: Collection[tuple[int, int]]) -> tuple[list[list[int]], bool]:
    """Classes that hold no pair, largest first, and whether it is proved that no fewer would do."""
    import networkx

    graph = networkx.Graph(sorted(pairs))
    if networkx.is_bipartite(graph):
        return _classes(networkx.bipartite.color(graph)), True
    classes = _classes(networkx.greedy_color(graph, "smallest_last"))
    while len(classes) > 3:
        fewer, decided = _colour_with(graph, len(classes) - 1)
        if fewer is None:
            return classes, decided
        classes = _classes(fewer)
    return classes, True


def _classes(colours: dict[int, int]) -> list[list[int]]:
    classes: dict[int, list[int]] = {}
    for vertex in sorted(colours):
        classes.setdefault(colours[vertex], []).append(vertex)
    return sorted(classes.values(), key=len, reverse=True)


def _colour_with(graph: networkx.Graph, colours: int) -> tuple[dict[int, int] | None, bool]:
    """A colouring if one is found within a fixed amount of work, and whether that decides it."""
    from pysat.solvers import Glucose4

    clique: list[int] = []
    for vertex in sorted(graph, key=graph.degree, reverse=True):
        if all(other in graph[vertex] for other in clique):
            clique.append(vertex)
    if len(clique) > colours or colours * graph.number_of_edges() > _MOST_CLAUSES:
        return None, len(clique) > colours
    has = {v: range(i * colours + 1, (i + 1) * colours + 1) for i, v in enumerate(graph)}
    clauses = [list(choices) for choices in has.values()]
    clauses += [[-x, -y] for u, v in graph.edges for x, y in zip(has[u], has[v], strict=True)]
    # Colours are interchangeable, so those of a clique may be fixed.
    clauses += [[has[vertex][i]] for i, vertex in enumerate(clique)]
    with interruptible(), Glucose4(bootstrap_with=clauses) as solver:
        solver.conf_budget(_CONFLICTS)
        answer = solver.solve_limited()
        if not answer:
            return None, answer is not None
        true = set(solver.get_model())
    return {v: next(i for i, x in enumerate(has[v]) if x in true) for v in graph}, True
