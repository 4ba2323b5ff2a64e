"""Scores the fatal lanes of a block of equal-weight masks."""

import math
from typing import NamedTuple

import numpy as np

from isoweight.engine.lanes import LANES, WORDS, Planes, inline, load, lowest_bit, store
from isoweight.strata import Floats, Strata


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
def score_lanes(work: Planes, fatal: Planes, weights: Weights, scores: Floats) -> None:
    """Fill `scores[:LANES]` from the one row of `fatal`, which loses its impossible masks."""
    for lane in range(LANES):
        scores[lane] = 0.0
    for i, log_odds in enumerate(weights.log_odds):
        if log_odds == np.inf:
            store(fatal, 0, load(fatal, 0) & load(work, i))
            continue
        for word in range(WORDS):
            rest = np.int64(work[i, word] & fatal[0, word])
            while rest:
                scores[64 * word + lowest_bit(rest)] += log_odds
                rest &= rest - 1
    for word in range(WORDS):
        bits = np.int64(fatal[0, word])
        for bit in range(64):
            lane = 64 * word + bit
            if not bits >> bit & 1:
                scores[lane] = 0.0
            elif len(weights.log_odds):
                scores[lane] = math.exp(scores[lane] + weights.offset)
            else:
                scores[lane] = 1.0
