"""Estimates a large dense network by random contraction.

The method is from D. Karger, "A fast and simple unbiased estimator for network (un)reliability".
Give each link a clock that rings at the rate −ln q. It works if that rings by time 1. A trial runs
the clocks to a time t, contracting the links that ring, and solves the few vertices that are left
exactly, with q^(1−t) for each link. Clocks have no memory, so that is unbiased whenever it stops.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.engine.planes import Planes, inline, kernel
from isoweight.engine.randomness import random_fraction, seeded
from isoweight.exact.algebra import Tick
from isoweight.exact.networks.network import PERFECT, Network
from isoweight.exact.networks.subsets import Tables, parted

Indices = NDArray[np.int64]

_USUALLY_LEFT = 4
_MOST_LEFT = 10
_PILOT = 101
_MOST_VERTICES = 400
_MOST_FLOW_LINKS = 50_000
_HEAVIEST_CUT = 690.0
_UNITS = 1 << 40
"""Of a rate, in which cuts are found exactly."""


class Trials(NamedTuple):
    """Sums of the scores, which are in units of `Contraction.likeliest_cut`."""

    total: float
    squares: float
    cubes: float
    highest: float
    latest: float
    """The latest time at which a trial stopped."""
    steps: int


class _Graph(NamedTuple):
    ends: Indices
    rates: Floats
    running: Floats
    """The rates, added up."""
    guide: Indices
    """The first link whose running sum passes each of as many equal shares as there are links."""
    start: Indices
    """Each vertex's parent, once the perfect links are contracted."""
    pieces: int
    terminals: Indices


class Contraction:
    """`likeliest_cut` is the probability of the likeliest cut, and so a lower bound."""

    def __init__(self, graph: _Graph, weight: float, seed: int) -> None:
        self._graph, self.likeliest_cut, self._weight = graph, math.exp(-weight), weight
        pilots = (self._run(0.0, _USUALLY_LEFT, 1, seed + i) for i in range(_PILOT))
        self._time = sorted(trial.latest for trial in pilots)[_PILOT // 2]

    @staticmethod
    def suits(network: Network) -> bool:
        flows = len(network.terminals) - 1 if len(network.terminals) < network.vertices else 0
        small = (
            network.vertices <= _MOST_VERTICES and flows * len(network.links) <= _MOST_FLOW_LINKS
        )
        return small and not network.nodes

    @classmethod
    def of(cls, network: Network, odds: Floats, seed: int, tick: Tick) -> Contraction | None:
        """For a network that it `suits`. None if that is surely down, or too unlikely to be."""
        parents, ends, rates = list(range(network.vertices)), [], []

        def find(v: int) -> int:
            while parents[v] != v:
                v = parents[v]
            return v

        for u, v, link in network.links:
            if link == PERFECT or not odds[link, 0]:
                parents[find(u)] = find(v)
        for u, v, link in network.links:
            if find(u) != find(v) and odds[link, 1]:
                q, p = odds[link]
                ends.append((find(u), find(v)))
                rates.append(-math.log(q) if q < 0.5 else -math.log1p(-p))
        start = [find(v) for v in range(network.vertices)]
        terminals = list(dict.fromkeys(start[t] for t in network.terminals))
        weight = _lightest_cut(set(start), ends, rates, terminals, tick) if terminals[1:] else 0.0
        if not 0 < weight < _HEAVIEST_CUT:
            return None
        running = np.cumsum(rates)
        guide = np.searchsorted(running, np.arange(len(rates)) * running[-1] / len(rates))
        arrays = np.array(ends), np.array(rates), running, guide, np.array(start)
        return cls(_Graph(*arrays, len(set(start)), np.array(terminals)), weight, seed)

    def trials(self, count: int, seed: int) -> Trials:
        return self._run(self._time, _MOST_LEFT, count, seed)

    def unseen(self, latest: float) -> float:
        """The score of a trial that stops at this time with as many lightest cuts as can be."""
        return math.comb(_MOST_LEFT, 2) * math.exp(self._weight * latest)

    def _run(self, time: float, most: int, count: int, seed: int) -> Trials:
        spare, tables = np.empty((2, len(self._graph.start)), np.int64), Tables.empty(_MOST_LEFT)
        unit = self.likeliest_cut
        return Trials(*_trials(self._graph, spare, tables, seeded(seed), time, most, count, unit))


def _lightest_cut(
    vertices: set[int],
    ends: list[tuple[int, int]],
    rates: list[float],
    terminals: list[int],
    tick: Tick,
) -> float:
    """The least sum of rates that parts the terminals, rounded up."""
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(vertices)
    for (u, v), rate in zip(ends, rates, strict=True):
        before = graph.get_edge_data(u, v, {"capacity": 0})["capacity"]
        graph.add_edge(u, v, capacity=before + math.floor(rate * _UNITS) + 2)
    if len(terminals) == len(vertices):
        whole = networkx.is_connected(graph)
        return networkx.stoer_wagner(graph, weight="capacity")[0] / _UNITS if whole else 0.0
    least = math.inf
    for terminal in terminals[1:]:
        tick()
        least = min(least, networkx.maximum_flow_value(graph, terminals[0], terminal))
    return least / _UNITS


@inline
def _find(parents: Indices, v: int) -> int:
    while parents[np.uint64(v)] != v:
        above = parents[np.uint64(parents[np.uint64(v)])]
        parents[np.uint64(v)] = v = above
    return v


@kernel
def _trials(
    graph: _Graph,
    spare: Indices,
    tables: Tables,
    rng: Planes,
    until: float,
    most: int,
    count: int,
    unit: float,
) -> tuple[float, float, float, float, float, int]:
    """A trial stops at `until`, or later when only `most` vertices are left, and at 1 if never."""
    parents, numbers, rate, links = spare[0], spare[1], graph.running[-1], len(graph.rates)
    total = squares = cubes = highest = latest = 0.0
    steps = 0
    for _ in range(count):
        for v in range(len(parents)):
            parents[v], numbers[v] = graph.start[v], -1
        pieces, time = graph.pieces, 0.0
        while pieces > 1:
            rings = time - math.log(1 - random_fraction(rng)) / rate
            if rings >= (until if pieces <= most else 1.0):
                time = max(time, until if pieces <= most else 1.0)
                break
            share, time = random_fraction(rng), rings
            link = graph.guide[int(share * links)]
            while link < links - 1 and graph.running[link] <= share * rate:
                link += 1
            u, v = _find(parents, graph.ends[link, 0]), _find(parents, graph.ends[link, 1])
            parents[u] = v
            pieces, steps = pieces - (u != v), steps + 12
        latest, n = max(latest, time), 0
        for terminal in graph.terminals:
            if numbers[_find(parents, terminal)] < 0:
                numbers[_find(parents, terminal)], n = n, n + 1
        if n == 1:
            continue
        score = 1 / unit
        if pieces <= most:
            terminals = (1 << n - 1) - 1
            for v in range(len(parents)):
                piece = _find(parents, v)
                if numbers[piece] < 0:
                    numbers[piece], n = n, n + 1
                numbers[v] = numbers[piece]
            for u in range(n):
                for v in range(n):
                    tables.cut[u, v] = 0.0
            for link in range(links):
                u, v = numbers[graph.ends[link, 0]], numbers[graph.ends[link, 1]]
                if u != v:
                    tables.cut[min(u, v), max(u, v)] += graph.rates[link]
            for u in range(n):
                for v in range(u + 1, n):
                    tables.cut[u, v] = tables.cut[v, u] = math.exp((time - 1) * tables.cut[u, v])
            for part in range(1 << n - 1):
                tables.apart[part, 0] = tables.apart[part, 1] = 0.0
            score = parted(tables, n, terminals, 0, 1 << 30)[1] / unit
            steps += links + (n * n << n - 2)
        score = min(score, 1e100)  # so that its cube is a number; no interval survives either
        total, squares, cubes = total + score, squares + score * score, cubes + score**3
        highest = max(highest, score)
    return total, squares, cubes, highest, latest, steps
