"""The exact unreliability of a small dense network, in 3ⁿ⁻¹ steps for n vertices.

One terminal is the root. For a set S that holds it, let u(S) be the probability that the links
within S don't join it. The root's part of S is then some smaller T, so u(S) is the sum over T of
(1 − u(T)) times the probability that every link from T to the rest of S has failed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.engine.planes import inline, kernel
from isoweight.exact.algebra import PROBABILITY, Algebra, Pair, Tick, carry_on
from isoweight.exact.networks.network import PERFECT, Network

MOST_VERTICES = 24
PRECISE = 1e-13
"""A result whose rounding is within this share of it counts as exact."""
_STEPS_A_CALL = 1 << 24


class Imprecise(ArithmeticError):
    """Where the network is likely to be down, 1 − u(T) loses its digits."""


class Tables(NamedTuple):
    """Vertex 0 is the root. In a set, bit i stands for vertex i + 1."""

    cut: Floats
    """[u, v]: the probability that every link between them has failed."""
    nodes: Floats
    """[v, 0 for failed and 1 for working]"""
    apart: Floats
    """[S, 0]: u(S). [S, 1]: how much of that may be rounding."""
    products: Floats
    sets: NDArray[np.int64]

    @classmethod
    def empty(cls, vertices: int) -> Tables:
        size = 1 << vertices - 1
        cut, nodes = np.ones((vertices, vertices)), np.tile([0.0, 1.0], (vertices, 1))
        return cls(cut, nodes, np.zeros((size, 2)), np.ones(size), np.zeros(size, np.int64))


@dataclass(frozen=True)
class Subsets:
    """A `Solution` for probabilities alone."""

    network: Network

    @property
    def cost(self) -> int:
        return int(3 ** (self.network.vertices - 1))

    @property
    def seconds(self) -> float:
        """On one reference machine."""
        return 2e-9 * self.cost if self.network.vertices <= MOST_VERTICES else math.inf

    def evaluate(self, units: Sequence[Pair], algebra: Algebra, tick: Tick = carry_on) -> Pair:
        assert algebra is PROBABILITY
        cases: Floats = np.array(units).transpose(2, 0, 1)
        down, errors = np.array([self.unreliability(odds, tick) for odds in cases]).T
        if (errors > PRECISE * np.minimum(down, 1 - down)).any():
            raise Imprecise
        return down, 1 - down

    def unreliability(self, odds: Floats, tick: Tick) -> tuple[float, float]:
        """It, and how much of it may be rounding. `odds` is [input, 0 for failed and 1 for not]."""
        network, root = self.network, self.network.terminals[0]
        place = list(range(network.vertices))
        place[0], place[root] = root, 0
        tables = Tables.empty(network.vertices)
        for u, v, link in network.links:
            tables.cut[[place[u], place[v]], [place[v], place[u]]] *= (
                link != PERFECT and odds[link, 0]
            )
        for v, node in network.nodes.items():
            tables.nodes[place[v]] = odds[node]
        terminals = sum(1 << place[t] for t in network.terminals) >> 1
        down, up = tables.nodes[0].tolist()
        start, error = 0, 0.0
        while start < len(tables.sets):
            tick()
            start, part, rounding = _go_on(tables, network.vertices, terminals, start)
            down, error = down + up * part, error + up * rounding
        return down, error


@kernel
def _go_on(tables: Tables, n: int, terminals: int, start: int) -> tuple[int, float, float]:
    return parted(tables, n, terminals, start, _STEPS_A_CALL)


@inline
def parted(
    tables: Tables, n: int, terminals: int, start: int, steps: int
) -> tuple[int, float, float]:
    """Take the root's part T from `start` on, for about so many steps. `apart` begins as zeros.

    Returns the next T, the probability that the part is one of those taken and lacks a terminal,
    and the rounding in that.
    """
    apart, products, sets = tables.apart, tables.products, tables.sets
    part, total, rounding = start, 0.0, 0.0
    while part < 1 << n - 1 and steps > 0:
        joined, error = 1 - apart[part, 0], apart[part, 1] + n * 2.0**-53
        size, isolated, sets[0] = 1, 1.0, part
        for v in range(1, n):
            if part >> v - 1 & 1:
                isolated *= tables.nodes[v, 1]
                continue
            cut = tables.cut[v, 0]
            for u in range(1, n):
                cut *= tables.cut[v, u] if part >> u - 1 & 1 else 1.0
            isolated *= tables.nodes[v, 0] + tables.nodes[v, 1] * cut
            for x in range(size):
                old, new = np.uint64(x), np.uint64(size + x)
                product, whole = products[old] * cut, sets[old] | 1 << v - 1
                products[new], sets[new] = product, whole
                apart[np.uint64(whole), 0] += joined * product
                apart[np.uint64(whole), 1] += error * product
            size *= 2
        if terminals & ~part:
            total += joined * isolated
            rounding += error * isolated
        part, steps = part + 1, steps - size
    return part, total, rounding
