"""Orders of a network's vertices that keep the frontier narrow.

The *frontier* is the vertices that have been placed and still have a neighbour that hasn't.
"""

import heapq
from collections.abc import Collection, Sequence
from itertools import chain, count

from isoweight.exact.algebra import Tick
from isoweight.exact.networks.network import Network

_LINKS_IN_ALL = 6000
"""A small network may get an order from every vertex, and a large one from few."""
_EFFORT_A_LINK = 16
"""Ordering one link takes as long as sweeping with this much `_effort`."""
_SLIGHT_EFFORT = 1 << 23

Graph = Sequence[Collection[int]]


def vertex_orders(network: Network, wanted: int, tick: Tick) -> list[list[int]]:
    """Up to so many, the narrowest first."""
    graph = network.incident
    inwards = _breadth_first(graph, _breadth_first(graph, network.terminals[0])[-1])
    stride = max(1, len(inwards) * len(network.links) // _LINKS_IN_ALL)
    effort = {_effort(graph, inwards): inwards}
    for tried, start in enumerate(inwards[::stride], 1):
        if tried * len(network.links) * _EFFORT_A_LINK > min(effort):
            break
        tick()
        order = _greedy(graph, start)
        effort[_effort(graph, order)] = order
    least = min(effort)
    rivals = sorted(effort)[: 1 if least < _SLIGHT_EFFORT else wanted]
    return [effort[x] for x in rivals if x <= 4 * least]


def _breadth_first(graph: Graph, start: int) -> list[int]:
    order: list[int] = []
    seen = set()
    for root in chain([start], range(len(graph))):
        if root not in seen:
            seen.add(root)
            piece = [root]
            for v in piece:
                new = [u for u in graph[v] if u not in seen]
                seen.update(new)
                piece += new
            order += piece
    return order


def _greedy(graph: Graph, start: int) -> list[int]:
    """Take the vertex that widens the frontier least, then the best tied in, or the oldest."""
    waiting = [len(near) for near in graph]
    frees, placed, ages = [0] * len(graph), [False] * len(graph), count()
    age: dict[int, int] = {}
    order = []

    def rank(v: int) -> tuple[int, int, int, int]:
        growth = (waiting[v] > 0) - frees[v]
        return growth, waiting[v] - len(graph[v]), age.setdefault(v, next(ages)), v

    for root in chain([start], range(len(graph))):
        heap = [] if placed[root] else [rank(root)]
        while heap:
            v = heapq.heappop(heap)[-1]
            if placed[v]:  # ranks only fall, so a stale one comes after the current one
                continue
            placed[v] = True
            order.append(v)
            changed = [u for u in graph[v] if not placed[u]]
            for u in graph[v]:
                waiting[u] -= 1
            for u in (v, *graph[v]):
                if placed[u] and waiting[u] == 1:
                    changed.append(next(w for w in graph[u] if not placed[w]))
                    frees[changed[-1]] += 1
            for u in changed:
                heapq.heappush(heap, rank(u))
    return order


def _effort(graph: Graph, order: Sequence[int]) -> int:
    """States grow about threefold with each vertex of the frontier."""
    place = {v: i for i, v in enumerate(order)}
    leaving = [0] * len(order)
    for v in order:
        leaving[max(place[u] for u in (v, *graph[v]))] += 1
    total = width = 0
    for gone in leaving:
        width += 1 - gone
        total += 3 ** min(width, 200)
    return total
