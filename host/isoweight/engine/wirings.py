"""Judges each block of masks many times, behind random permutations of the components.

With equal probabilities, a random wiring of a mask is another mask of the same law, and any two of
those that are judged are independent. So their sum has the variance of independent draws.

With unequal ones, components of like odds form classes. Masks are drawn with each class at its mean
odds, wirings stay within the classes, and a fatal mask is weighted back to the real odds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from isoweight.core.strata import Floats, Strata
from isoweight.engine.generators import Indices
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    Row,
    clear,
    count_columns,
    inline,
    load,
    lowest_bit,
    planes,
    store,
    transpose_square,
)
from isoweight.engine.program import Code, Program, Rewirable, evaluate_wired


class Classes(NamedTuple):
    """`law` has each component at its class's odds. A mask weighs `scale` times its `ratios`."""

    law: Strata
    members: Indices
    """The components, class by class."""
    labels: Indices
    """The class of each of those."""
    ratios: Floats
    scale: float

    @classmethod
    def alike(cls, law: Strata) -> Classes:
        return cls(law, np.arange(law.n), np.zeros(law.n, np.int64), np.zeros(0), 1.0)

    @classmethod
    def of(cls, strata: Strata, k: int, count: int) -> Classes:
        """Up to `count` classes of equal spans of log odds, and one for each kind of certainty."""
        drawn, free = k - strata.fewest, np.isfinite(strata.log_odds)
        top = strata.log_odds.max()
        steps = (top - strata.log_odds) * (count / (span(strata) + 1e-9))
        kinds = np.where(free, np.floor(steps), -1 - strata.certain)
        labels = np.unique(kinds, return_inverse=True)[1]
        odds = np.exp(strata.log_odds - top)
        mean = (np.bincount(labels, odds) / np.bincount(labels))[labels]
        law = Strata(np.where(strata.certain, 1.0, mean / (1 + mean)).tolist())
        ratios = np.divide(odds, mean, out=np.ones(strata.n), where=free)
        ours, real = (x.suffix_sums(drawn)[drawn, 0] for x in (law, strata))
        members = np.argsort(labels, kind="stable")
        return cls(law, members, labels[members], ratios, math.exp(ours + drawn * top - real))

    def heaviest(self, k: int) -> float:
        return self.scale * float(np.sort(self.ratios)[-k:].prod())


def span(strata: Strata) -> float:
    """Of the log odds of the components that may or may not fail."""
    finite = strata.log_odds[np.isfinite(strata.log_odds)]
    return float(np.ptp(finite)) if len(finite) else 0.0


class Wirings(NamedTuple):
    """In wiring w, component i reads row `rows[w, i]`. With no `ratios`, every mask weighs 1."""

    rows: Indices
    ratios: Floats
    """[w, row]: that of the component which reads this row."""
    scale: float
    circuit: Rewirable
    words: Planes
    """The block again, transposed, so that a word holds 64 bits of one mask."""
    totals: Floats
    """By column, the scores under all the wirings."""


def random_wirings(program: Program, classes: Classes, count: int, seed: int, size: int) -> Wirings:
    """For a batch of `size` masks."""
    n, members = classes.law.n, classes.members
    keys = classes.labels + np.random.default_rng([seed, count]).random((count, n))
    rows = np.empty((count, n), np.int64)
    rows[:, members] = members[np.argsort(keys, axis=1)]
    wirings = UNWIRED._replace(rows=rows, circuit=program.rewirable(size))
    if not len(classes.ratios):
        return wirings
    ratios = np.empty((count, n))
    np.put_along_axis(ratios, rows, classes.ratios[None], axis=1)
    words, totals = planes(n + -n % 64), np.zeros(COLUMNS)
    return wirings._replace(ratios=ratios, scale=classes.scale, words=words, totals=totals)


UNWIRED = Wirings(
    np.zeros((0, 0), np.int64),
    np.zeros((0, 0)),
    1.0,
    Rewirable(0, planes(0)),
    planes(0),
    np.zeros(0),
)


@inline
def judge(
    code: Code, masks: Planes, valid: Row, scratch: Planes, wirings: Wirings
) -> tuple[int, float]:
    """How many were fatal, and the sum of their squared weights. Their weights go to `totals`."""
    ratios, words, n = wirings.ratios, wirings.words, wirings.rows.shape[1]
    if len(ratios):
        for i in range(n):
            store(words, i, load(masks, i))
        clear(words, n, len(words))
        for base in range(0, len(words), 64):
            transpose_square(words, base)
    hits, squares = 0, 0.0
    for wiring in range(len(wirings.rows)):
        fatal = evaluate_wired(code, wirings.circuit, masks, wirings.rows[wiring]) & valid
        hits += count_columns(fatal)
        store(scratch, 0, fatal)
        for word in range(scratch.shape[-1] if len(ratios) else 0):
            columns = np.int64(scratch[0, word])
            while columns:
                bit, weight = lowest_bit(columns), wirings.scale
                for base in range(0, len(words), 64):
                    failures = np.int64(words[np.uint64(base + bit), word])
                    while failures:
                        weight *= ratios[wiring, np.uint64(base + lowest_bit(failures))]
                        failures &= failures - 1
                wirings.totals[np.uint64(64 * word + bit)] += weight
                squares += weight * weight
                columns &= columns - 1
    return hits, squares
