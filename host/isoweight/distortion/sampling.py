"""Samples the probabilities of wrong outputs, stratified by the number of inputs that flip.

No sample is spent on a vector that arrives intact, so rare distortions cost no more than common
ones, and a circuit that masks one or two flips is still seen to fail.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Tally
from isoweight.core.strata import Floats
from isoweight.distortion.simulation import Bits, simulate
from isoweight.estimators.interval import Interval, WeightedMean, bounds
from isoweight_models.logic.netlist import Netlist

_STRATA = 6
_BATCH = 1 << 16
_PILOT = 1 << 12
_CELLS_AT_ONCE = 1 << 28


class Sampler:
    """A *target* is a set of outputs, given by number, that is wrong when any of them is.

    Stratum k has exactly k + 1 flips, and the last has that many or more.
    """

    def __init__(self, netlist: Netlist, targets: Sequence[Sequence[int]], seed: int) -> None:
        self._netlist, self.targets = netlist, [list(target) for target in targets]
        self._signals = [signal for _, signal in netlist.inputs]
        self._random = np.random.default_rng(seed)
        flips = [signal.flips for signal in self._signals]
        self._tables = [_suffix_table(flips, at_least=False)] * (_STRATA - 1)
        self._tables.append(_suffix_table(flips, at_least=True))
        self._mass = np.array([table[0, k + 1] for k, table in enumerate(self._tables)])
        self._drawn = np.zeros(_STRATA, np.int64)
        self._hits = np.zeros((len(targets), _STRATA), np.int64)
        self._batch = min(_BATCH, _CELLS_AT_ONCE // (1 + len(flips)))

    @property
    def samples(self) -> int:
        return int(self._drawn.sum())

    def bounds(self, target: int, confidence: float) -> Interval:
        terms, unseen = [], 0.0
        for mass, drawn, hits in zip(
            self._mass.tolist(), self._drawn.tolist(), self._hits[target].tolist(), strict=True
        ):
            if drawn:
                terms.append(
                    WeightedMean(mass, Tally(drawn, drawn, hits, hits, hits, hits), 1.0, 1.0)
                )
            else:
                unseen += mass
        found = bounds(terms, confidence)
        return found._replace(high=min(1.0, found.high + unseen))

    def advance(self, targets: Sequence[int], most: float) -> None:
        """Draw one batch, of `most` samples or fewer, where it helps these targets most."""
        fresh = np.flatnonzero((self._drawn == 0) & (self._mass > 0))
        if len(fresh):
            stratum = int(fresh[np.argmax(self._mass[fresh])])
            size = min(_PILOT, max(1, most / (4 * len(fresh))))
        else:
            drawn = np.maximum(self._drawn, 1)
            # A few imagined hits keep a stratum where none has been seen from being forgotten.
            share = (self._hits[list(targets)] + 3) / (drawn + 6)
            parts = share * (self._mass / self._mass.max())
            parts /= parts.sum(axis=1, keepdims=True)
            variance = (parts**2 * (1 - share) / (share * drawn)).sum(axis=0)
            stratum = int(np.argmax(variance / drawn))
            size = min(most, self._drawn[stratum])
        self._draw(stratum, int(min(size, self._batch)))

    @property
    def certain(self) -> bool:
        """Whether no input can flip, so that there is nothing to draw."""
        return not self._mass.any()

    def _draw(self, stratum: int, size: int) -> None:
        true, arriving = self.vectors(stratum, size)
        wrong = simulate(self._netlist, true) ^ simulate(self._netlist, arriving)
        for number, target in enumerate(self.targets):
            bits = np.bitwise_or.reduce(wrong[target])
            self._hits[number, stratum] += np.count_nonzero(np.unpackbits(bits, count=size))
        self._drawn[stratum] += size

    def vectors(self, stratum: int, size: int) -> tuple[Bits, Bits]:
        """True and arriving vectors, drawn from their law given the stratum's number of flips."""
        table = self._tables[stratum]
        owed: NDArray[np.int8] = np.full(size, stratum + 1, np.int8)
        true, arriving = np.empty((2, len(self._signals), -(-size // 8)), np.uint8)
        for i, signal in enumerate(self._signals):
            one, flips = signal.one, signal.flips
            fewer = np.append(float(stratum == _STRATA - 1), table[i + 1, :-1])
            chance = np.divide(
                flips * fewer, table[i], out=np.zeros_like(fewer), where=table[i] > 0
            )
            flipped = self._random.random(size) < chance[owed]
            owed -= flipped & (owed > 0)
            if_flipped = one * signal.falls / flips if flips else 0.0
            if_kept = one * (1 - signal.falls) / (1 - flips) if flips < 1 else 0.0
            value = self._random.random(size) < np.where(flipped, if_flipped, if_kept)
            true[i], arriving[i] = np.packbits(value), np.packbits(value ^ flipped)
        return true, arriving


def _suffix_table(flips: Sequence[float], at_least: bool) -> Floats:
    """Entry (i, j) is the probability of exactly j flips, or at least j, from input i on."""
    table = np.zeros((len(flips) + 1, _STRATA + 1))
    table[-1, 0] = 1
    for i in reversed(range(len(flips))):
        table[i] = (1 - flips[i]) * table[i + 1]
        table[i, 1:] += flips[i] * table[i + 1, :-1]
        if at_least:
            table[i, 0] = 1
    return table


def relative_error(found: Interval) -> float:
    """The interval's half-width over the estimate."""
    if found.high == found.low:
        return 0.0
    return (found.high - found.low) / 2 / found.estimate if found.estimate else math.inf
