"""Whether a graph is connected, as AND and OR gates.

Vertices are eliminated one by one. Removing v joins each pair u, w of its neighbours by
`edge(u, w) |= edge(u, v) & edge(v, w)`, which keeps every path among the rest. One terminal stays
to the end. Going back through the order, a vertex is joined to that one if it had a live edge, when
it went, to a vertex that is. Terminals all have to be, so an edge to any of them will do. There is
no negation, so the wiring shows that the circuit is monotone.

A vertex with d neighbours costs about d² gates, so the order matters: the cheapest of a few wins.
"""

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import FALSE, TRUE, Builder
from isoweight_models.support import limits

Adjacency = list[set[int]]
Cost = Callable[[Adjacency, int, int], tuple[int, ...]]
"""Of eliminating a vertex, given how many of its neighbours have just been joined to each other."""

# Counting fill takes about d times as long as building the gates, so big graphs get a rough count.
_FILL_BUDGET = 100_000
_FILL_DEGREE = 200


class Elimination(NamedTuple):
    """An order of elimination, and roughly how many two-input gates it takes."""

    gates: int
    order: list[int]


def connected(
    builder: Builder,
    vertices: int,
    edges: Iterable[tuple[int, int, int]],
    terminals: Collection[int] | None = None,
) -> int:
    """The literal that is true while the terminals (by default all vertices) are joined.

    An edge is two vertex numbers and the literal that is true while it is live.
    """
    ends = set(range(vertices) if terminals is None else terminals)
    if len(ends) <= 1:
        return TRUE
    # Both ends share one list of the ways between them, which becomes one OR when it is needed.
    ways: list[dict[int, list[int]]] = [{} for _ in range(vertices)]

    def join(u: int, w: int, live: int) -> None:
        ways[w][u] = ways[u].setdefault(w, [])
        ways[u][w].append(live)

    for u, w, live in edges:
        if u != w and live != FALSE:
            join(u, w, live)
    order = min(plans([set(near) for near in ways], terminals).values()).order
    stars = []
    for v in order:
        star = [(u, builder.any(terms)) for u, terms in ways[v].items()]
        for u, _ in star:
            del ways[u][v]
        for (u, first), (w, second) in combinations(star, 2):
            join(u, w, builder.all((first, second)))
        ways[v].clear()
        stars.append((v, star))
    joined = dict.fromkeys(ends, TRUE)
    conditions = []
    for v, star in reversed(stars):
        reach = builder.any(builder.all((live, joined[u])) for u, live in star)
        if v in ends:
            conditions.append(reach)
        else:
            joined[v] = reach
    return builder.all(conditions)


def plans(graph: Adjacency, terminals: Collection[int] | None = None) -> dict[str, Elimination]:
    """The orders worth comparing, by name. Each leaves out one terminal."""
    ends = set(range(len(graph)) if terminals is None else terminals)
    found: dict[str, Elimination] = {}
    # A few terminals are cheapest kept to the end, where no way back has to be traced.
    holds: dict[str, set[int]] = {"": set()}
    if len(ends) < len(graph):
        holds[", terminals last"] = ends

    def attempt(name: str, choose: Callable[[Adjacency], Iterator[int]]) -> None:
        rest = [set(near) for near in graph]
        plan = _eliminate(rest, choose(rest), ends)
        if plan is not None:
            found[name] = plan

    def greedily(kind: str, cost: Cost, reach: int) -> None:
        for name, held in holds.items():
            attempt(kind + name, partial(_greedy, ends=ends, held=held, cost=cost, reach=reach))

    greedily("degree", _degree, reach=1)
    attempt("sweep", lambda rest: _sweep(graph, ends))
    if found and min(found.values()).gates <= _FILL_BUDGET and max(map(len, graph)) <= _FILL_DEGREE:
        greedily("fill", _fill, reach=2)
    else:
        greedily("rough fill", _rough_fill, reach=1)
    if not found:
        raise InputError(
            f"this graph is too densely meshed: its connectivity takes more than the limit of "
            f"{limits.CONNECTIVITY_GATES:,} gates"
        )
    return found


def _eliminate(rest: Adjacency, order: Iterator[int], ends: set[int]) -> Elimination | None:
    gates = 0
    done = []
    traced = set(ends)
    for v in order:
        near = rest[v]
        fill = 0
        for u in near:
            before = len(rest[u])
            rest[u] |= near
            rest[u] -= {u, v}
            fill += len(rest[u]) - before + 1
        # An AND for each pair, an OR for each pair already joined, and the vertex's own test.
        gates += 2 * math.comb(len(near), 2) - fill // 2
        if v in traced:
            gates += len(near) + len(near - ends)
            traced |= near
        if gates > limits.CONNECTIVITY_GATES:
            return None
        done.append(v)
    return Elimination(gates, done)


def _degree(rest: Adjacency, v: int, joined: int) -> tuple[int, ...]:
    return (len(rest[v]),)


def _rough_fill(rest: Adjacency, v: int, joined: int) -> tuple[int, ...]:
    return math.comb(len(rest[v]), 2) - math.comb(joined, 2), len(rest[v])


def _fill(rest: Adjacency, v: int, joined: int) -> tuple[int, ...]:
    near = rest[v]
    return sum(len(near) - 1 - len(near & rest[u]) for u in near), len(near)


def _greedy(
    rest: Adjacency,
    ends: set[int],
    held: set[int],
    cost: Cost,
    reach: int,
) -> Iterator[int]:
    """The cheapest vertex each time. The caller eliminates it from `rest` before asking again."""
    costs = {v: cost(rest, v, 0) for v in range(len(rest))}
    heap = [(v in held, value, v) for v, value in costs.items()]
    heapq.heapify(heap)
    ends_left = len(ends)
    while heap:
        _, value, v = heapq.heappop(heap)
        if costs.get(v) != value:
            continue
        del costs[v]
        ends_left -= v in ends
        if v in ends and not ends_left:
            continue
        yield v
        changed = rest[v] if reach == 1 else rest[v].union(*(rest[u] for u in rest[v]))
        for u in changed:
            if u in costs and costs[u] != (value := cost(rest, u, len(rest[v]) - 1)):
                costs[u] = value
                heapq.heappush(heap, (u in held, value, u))


def _sweep(graph: Adjacency, ends: set[int]) -> Iterator[int]:
    """Inwards to one terminal, farthest first: good for long, narrow graphs."""
    root = next(v for v in reversed(_breadth_first(graph, min(ends))) if v in ends)
    reached = _breadth_first(graph, root)
    yield from sorted(set(range(len(graph))).difference(reached))
    yield from reversed(reached[1:])


def _breadth_first(graph: Sequence[set[int]], start: int) -> list[int]:
    order, seen = [start], {start}
    for v in order:
        new = sorted(graph[v] - seen, key=lambda u: (len(graph[u]), u))
        seen.update(new)
        order += new
    return order
