"""Gives each mode that matters a ladder of its own, on which no other can crowd it out.

Such a ladder starts from the tilt that makes the mode's counts typical, and its population has the
mode's subsystems down. It stops as soon as weights can carry its masks to the real probabilities,
which is often on the top rung.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Ladder, Partition, Tilt
from isoweight.core.classes import Classes
from isoweight.core.strata import Floats
from isoweight.engine.kept import gathered
from isoweight.engine.population import Population
from isoweight.engine.program import Program
from isoweight.engine.splitting import Subsystems, log_weights
from isoweight.estimators.splitting.ladder import LadderPlan, Pilots
from isoweight.estimators.splitting.modes import Modes

_GOOD_WEIGHT = math.log(100)
"""A mode is served once its masks weigh no more than this many times the unreliability."""
_LIMIT = math.log(2000)
"""Masks that weigh more than this are left to the general ladder."""
_NEGLIGIBLE = 8.0
_DIP = 4.0
"""The most that the log of a mode's share may sink, on a ladder that is to hold it."""
_LEAST_AT_TOP = math.log(0.03)
_RAISES = (0.0, 0.15, 0.3, 0.6, 1.0, 1.5, 2.0, 3.0, 4.5, 7.0, 12.0)
_MOST_PILOTS = 128


class TiltedLadder(NamedTuple):
    ladder: Ladder
    tilt: Tilt
    log_risk: float
    """The pilot's estimate of all the risk that has the mode's subsystems down."""
    log_weight: float
    """That of the mode's own masks, if this ladder were the only one."""
    reach: float


class TiltPlanner:
    """`log_risk` rises as pilots find risk that the first guess had missed."""

    def __init__(
        self, pilots: Pilots, subsystems: Subsystems, classes: Classes, log_risk: float
    ) -> None:
        self._pilots, self._subsystems, self._classes = pilots, subsystems, classes
        self.log_risk = log_risk
        self.ladders: list[TiltedLadder] = []
        self.doubt = 0.0
        """The most that the modes which no ladder holds are taken to add."""

    @property
    def log_limit(self) -> float:
        return self.log_risk + _LIMIT

    def plan(self, modes: Modes, general: LadderPlan, only_lost: bool) -> None:
        """With `only_lost`, the modes that the `general` ladder holds are left to it."""
        dips = self._dips(modes, general)
        counts = np.maximum(modes.counts, self._classes.expected)
        weights = np.full(len(counts), np.inf)
        untried = np.ones(len(counts), np.bool_)

        def lost() -> NDArray[np.bool_]:
            return np.asarray(dips + self.log_risk < -_DIP)

        def matters() -> NDArray[np.bool_]:
            return np.asarray(modes.reach > self.log_risk - _NEGLIGIBLE)

        turns = _turns(modes)
        for _ in range(_MOST_PILOTS):
            wanting = untried & matters() & (weights > self.log_risk + _GOOD_WEIGHT + 1)
            rows = np.flatnonzero(wanting & lost() if only_lost else wanting)
            if not len(rows) or not self._pilots.affordable:
                break
            row = rows[turns[rows].argmin()]
            untried[row] = False
            if found := self._fitted(modes, row):
                self.ladders.append(found)
                self.log_risk = max(self.log_risk, found.log_risk)
                own = log_weights(Partition(tilts=(found.tilt,)), counts, modes.states)
                weights = -np.logaddexp(-weights, -own)
        unserved = matters() & lost() & (weights > self.log_limit)
        self.doubt = float(np.exp(modes.reach[unserved]).sum())
        least = self.log_risk - _NEGLIGIBLE - 2
        self.ladders = [
            x for x in self.ladders if max(x.log_risk, min(x.reach, x.log_weight)) > least
        ]

    def _dips(self, modes: Modes, general: LadderPlan) -> Floats:
        """The log of each mode's least share on the general ladder, less its reach."""
        cells = np.arange(len(self._classes)), modes.counts.astype(np.intp)
        shares = [
            self._classes.log_tails(q)[cells].sum(axis=1) - log_chance
            for q, log_chance in general.stages
        ]
        return np.asarray(np.min(shares, axis=0) - modes.reach)

    def _fitted(self, modes: Modes, row: int) -> TiltedLadder | None:
        classes, counts = self._classes, modes.counts[row]
        down = tuple(np.flatnonzero(modes.states[row]).tolist())
        cover, aim = self._subsystems.cover(down), classes.towards(counts)
        for raised in _RAISES:
            top = aim + raised * (counts > 0)
            population = self._pilots.populate(cover, classes.tilted(top), 1)
            if population.log_share >= _LEAST_AT_TOP:
                break
        else:
            return None
        typical = np.maximum(counts, classes.expected)
        tilts, strides = [], list[float]()
        for tilt, population in self._descent(cover, top, aim, counts, strides):
            tilts.append(tuple(tilt.tolist()))
            if population.log_share == -math.inf:
                return None
            divisor = population.log_share + classes.log_normaliser(tilt)
            masks = gathered(population.masks, population.alive, len(classes.q))
            logs = divisor - classes.counts(masks) @ tilt
            risk = float(np.logaddexp.reduce(logs)) - math.log(len(logs))
            weight = divisor - float(typical @ tilt)
            if weight <= max(self.log_risk, risk) + _GOOD_WEIGHT:
                break
        own = Tilt(down, tilts[-1], population.log_share, divisor)
        ladder = self._pilots.ladder(strides, tilts=tuple(tilts))
        return TiltedLadder(ladder, own, risk, weight, float(modes.reach[row]))

    def _descent(
        self, cover: Program, top: Floats, aim: Floats, counts: Floats, strides: list[float]
    ) -> Iterator[tuple[Floats, Population]]:
        """From `top` to `aim`, and on to no tilt.

        Log odds fall in a straight line on the second leg. So the log of any count's probability
        is concave along it, and a mode that leads at both ends can't be lost between them.
        """
        population = self._pilots.populate(cover, self._classes.tilted(top), 1)
        yield top, population
        for start, end in ((top, aim), (aim, 0 * aim)):
            if (depth := float(counts @ (start - end))) > 0:

                def tilt(way: float, start: Floats = start, end: Floats = end) -> Floats:
                    return (1 - way) * start + way * end

                rungs = self._pilots.descent(
                    population, lambda way: self._classes.tilted(tilt(way)), 1 / depth, strides
                )
                for way in rungs:
                    yield tilt(way), population


def _turns(modes: Modes) -> Floats:
    """The best of every kind comes before the second of any, since reach may be overstated."""
    seen: dict[int, int] = {}
    turns = []
    for kind in modes.kind.tolist():
        seen[kind] = seen.get(kind, 0) + 1
        turns.append(min(seen[kind], 2))
    return np.array(turns, float)
