"""Scores the fatal columns of a block of equal-weight masks."""

import math
from typing import NamedTuple

import numpy as np

from isoweight.core.strata import Floats, Strata
from isoweight.engine.planes import COLUMNS, WORDS, Planes, clear, inline, load, lowest_bit, store


class Weights(NamedTuple):
    """A mask weighs exp(`offset` + the `log_odds` of its failures). No odds: all weigh 1.

    A component that is certain to have failed has infinite odds, and masks without it weigh 0.
    """

    log_odds: Floats
    offset: float


UNWEIGHTED = Weights(np.empty(0), 0.0)


def stratum_weights(strata: Strata, k: int) -> Weights:
    offset = strata.log_weight_offset(k)
    if strata.equal and offset > -math.inf:
        return UNWEIGHTED
    return Weights(np.where(strata.certain, np.inf, strata.log_odds), offset)


@inline
def score_columns(work: Planes, fatal: Planes, weights: Weights, scores: Floats) -> None:
    """Fill `scores[:COLUMNS]` for the columns set in row 0 of `fatal`, and zero the others."""
    for i in range(len(weights.log_odds)):
        if weights.log_odds[i] == np.inf:
            store(fatal, 0, load(fatal, 0) & load(work, i))
    clear(scores, 0, COLUMNS // WORDS)
    for i in range(len(weights.log_odds)):
        log_odds = weights.log_odds[i]
        if log_odds == np.inf:
            continue
        for word in range(work.shape[-1]):
            rest = np.int64(work[i, word] & fatal[0, word])
            while rest:
                scores[64 * word + lowest_bit(rest)] += log_odds
                rest &= rest - 1
    for word in range(work.shape[-1]):
        rest = np.int64(fatal[0, word])
        while rest:
            column = 64 * word + lowest_bit(rest)
            scores[column] = math.exp(scores[column] + weights.offset)
            rest &= rest - 1
