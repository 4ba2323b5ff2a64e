"""Places a graph's vertices in the plane, as complex numbers, about one unit apart."""

import cmath
import math

import networkx
import numpy as np

from isoweight_models.builders.checks import within
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.support import limits


def on_a_circle(model: GLModel) -> list[str] | None:
    """The vertices in order, if the edges that are written first take them all round one cycle."""
    ring = networkx.MultiGraph([(u, v) for u, v, _ in model.edges[: len(model.vertices)]])
    whole = len(ring) == len(model.vertices) and networkx.is_connected(ring)
    if whole and all(degree == 2 for _, degree in ring.degree):
        return list(networkx.dfs_preorder_nodes(ring, min(ring, key=model.vertices.index)))
    return None


def circle(order: list[str]) -> dict[str, complex]:
    """Clockwise from the top, on a page whose y runs downwards."""
    radius = max(1.2, 0.5 / math.sin(math.pi / max(2, len(order))))
    turn = 2 * math.pi / len(order)
    return {v: cmath.rect(radius, i * turn - math.pi / 2) for i, v in enumerate(order)}


def spread(model: GLModel) -> dict[str, complex]:
    """Distances on the page as near as may be to those in the graph, by Kamada and Kawai."""
    n = len(model.vertices)
    within("the number of vertices to draw", n, limits.DRAWN_VERTICES)
    graph = networkx.Graph([(u, v) for u, v, _ in model.edges])
    index = {vertex: i for i, vertex in enumerate(model.vertices)}
    hops = networkx.floyd_warshall_numpy(graph, model.vertices)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Classical scaling gives the rough shape. A nudge parts the vertices that it puts in one spot.
    centre = np.eye(n) - 1 / n
    scale, axes = np.linalg.eigh(-centre @ hops**2 @ centre / 2)
    x, y = (axes[:, -k] * math.sqrt(max(0, scale[-k])) for k in (1, min(2, n)))
    start = x + 1j * y + 0.1 * np.exp(2.4j * np.arange(n))
    # From its own start, a circle, Kamada-Kawai folds cycles and twists ladders.
    places = networkx.kamada_kawai_layout(
        graph,
        dist={v: dict(zip(model.vertices, hops[i], strict=True)) for v, i in index.items()},
        pos={v: (start[i].real, start[i].imag) for v, i in index.items()},
    )
    at = np.array([complex(*places[v]) for v in model.vertices])
    if n > 1:
        # networkx fits the picture to a unit square. This scale brings back a unit for each hop.
        ratio = abs(at[:, None] - at)[hops > 0] / hops[hops > 0]
        at *= ratio.sum() / (ratio**2).sum()
    # In a crowded graph some vertices end up close, so the whole is enlarged.
    nearest = (abs(at[:, None] - at) + np.eye(n)).min()
    return dict(
        zip(model.vertices, (at * min(2.5, max(1, 0.8 / max(nearest, 0.1)))).tolist(), strict=True)
    )
