"""Samples the masks that a sweep dropped, to find what share of its gap is fatal."""

from typing import NamedTuple

import numpy as np

from isoweight.core.strata import Floats
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    count_columns,
    keep_first,
    kernel,
    load,
    planes,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate
from isoweight.engine.randomness import bernoulli, random_fraction, seeded
from isoweight.exact.algebra import PROBABILITY, Tick
from isoweight.exact.sweeps.beam import DROPPED, Swept, Words


class _Paths(NamedTuple):
    """The diagram of being dropped. It has no complemented edges but those to the terminal."""

    tests: Words
    starts: Words
    children: Words
    """[0 if the unit is true and 1 if false, node]"""
    chances: Floats
    """By node, the probability that its unit is true, given that the path ends by being dropped."""
    root: int


class Gap:
    """A mask follows a random path to a dropped state, and its other bits are drawn freely."""

    def __init__(self, swept: Swept, odds: Floats, program: Program, tick: Tick) -> None:
        diagram = swept.diagram(DROPPED)
        pairs = [(pair[:1], pair[1:]) for pair in odds]
        value = diagram.edge_values(pairs, PROBABILITY, tick)[:, 0]
        tests, starts = np.array(diagram.tests, np.int64), np.array(diagram.starts)
        true = np.append(0.0, np.repeat(odds[tests, 0], np.diff(starts))) * value[diagram.if_true]
        chances = np.divide(true, value[::2], out=np.zeros_like(true), where=value[::2] > 0)
        children = np.stack([diagram.if_true, diagram.if_false]) >> 1
        self._paths = _Paths(tests, starts, children, chances, diagram.root >> 1)
        self._q, self._program = odds[:, 0].copy(), program

    def fatal(self, masks: int, seed: int) -> int:
        """How many of so many independent masks of the gap are fatal."""
        work, nodes = self._program.workspace(), np.empty(COLUMNS, np.int64)
        code, rng = self._program.code, seeded(seed)
        return int(_sample(self._paths, self._q, code, work, planes(1), nodes, rng, masks))


@kernel
def _sample(
    paths: _Paths,
    q: Floats,
    code: Code,
    work: Planes,
    fatal: Planes,
    nodes: Words,
    rng: Planes,
    masks: int,
) -> int:
    hits = 0
    for done in range(0, masks, COLUMNS):
        for unit in range(len(q)):
            store(work, unit, bernoulli(rng, spread(-1), q[unit]))
        for column in range(len(nodes)):
            nodes[column] = paths.root
        for level in range(len(paths.tests) - 1, -1, -1):
            unit, start = paths.tests[level], paths.starts[level]
            for column in range(len(nodes)):
                node = nodes[column]
                if node >= start:
                    false = np.int64(random_fraction(rng) >= paths.chances[np.uint64(node)])
                    nodes[column] = paths.children[np.uint64(false), np.uint64(node)]
                    bits = np.int64(work[unit, column >> 6]) | 1 << (column & 63)
                    work[unit, column >> 6] = bits ^ false << (column & 63)
        store(fatal, 0, spread(-1))
        keep_first(fatal, 0, min(COLUMNS, masks - done))
        hits += count_columns(evaluate(code, work) & load(fatal, 0))
    return hits
