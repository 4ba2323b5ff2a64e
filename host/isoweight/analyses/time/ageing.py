"""Components that fail once and for all."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import HazardCurve, LifeLaws
from isoweight.core.strata import Floats
from isoweight_models.laws import basic
from isoweight_models.laws.basic import Exponential, Law, Weibull
from isoweight_models.laws.shares import Covered, Share
from isoweight_models.laws.standby import StandbyGroup
from isoweight_models.systems.system import System

_POINTS = 2048


def only_rises(system: System) -> bool:
    """Whether the system, once down, is sure to stay down."""
    return system.circuit.monotone and Lives.of(system) is not None


class Lives(NamedTuple):
    """Components that fail once and for all: at the start, or by a Weibull law, or never.

    An exponential law has shape 1, and a component that doesn't age has an infinite scale. The
    `others` have laws that only rise too. Their shape and scale are those of what they derive from.
    """

    at_start: Floats
    shape: Floats
    scale: Floats
    others: dict[Law, list[int]]

    @classmethod
    def of(cls, system: System) -> "Lives | None":
        """None if some law is a general formula, which may include repair."""
        laws = [component.law for component in system.components]
        rows = [cls.row(_underlying(law)) for law in laws]
        if None in rows:
            return None
        others: dict[Law, list[int]] = {}
        for i, law in enumerate(laws):
            if cls.row(law) is None:
                others.setdefault(law, []).append(i)
        start, shape, scale = np.array(rows, float).reshape(-1, 3).T
        return cls(start, shape, scale, others)

    @staticmethod
    def row(law: Law) -> tuple[float, float, float] | None:
        match law:
            case Exponential(rate):
                return 0.0, 1.0, 1 / rate if rate else np.inf
            case Weibull(shape, scale):
                return 0.0, shape, scale
        return None if law.timed else (law.probability(0), 1.0, np.inf)

    @property
    def ageing(self) -> NDArray[np.bool_]:
        return np.isfinite(self.scale)

    def odds(self, times: Floats) -> tuple[Floats, Floats]:
        """[component, time]: the probability of being down, and that of being up."""
        with np.errstate(over="ignore"):
            hazard = (times / self.scale[:, None]) ** self.shape[:, None]
        start = self.at_start[:, None]
        down, up = start - np.expm1(-hazard), (1 - start) * np.exp(-hazard)
        for law, members in self.others.items():
            down[members], up[members] = np.array([basic.tails(law, t) for t in times.tolist()]).T
        return down, up

    def at_last(self) -> Floats:
        """The probability of being down in the end."""
        last = np.where(self.ageing, 1.0, self.at_start)
        for law, members in self.others.items():
            down = law.probability(math.exp(self.log_span()[1]) if self.ageing.any() else 0.0)
            last[members] = 1.0 if down > 1 - 1e-15 else down
        return last

    def curves(self) -> LifeLaws:
        """The same laws, in the form that a source draws lives from."""
        logs = np.linspace(*self.log_span(), _POINTS) if self.ageing.any() else np.zeros(1)
        ends = np.array([-40.0, 7.0])
        curves = [
            HazardCurve(0.0, tuple((math.log(scale) + ends / shape).tolist()), tuple(ends.tolist()))
            if scale < math.inf
            else HazardCurve(start)
            for start, shape, scale in np.array([self.at_start, self.shape, self.scale]).T.tolist()
        ]
        for law, members in self.others.items():
            own = np.r_[logs[0] - 40, logs]
            down, up = np.array([basic.tails(law, t) for t in np.exp(own).tolist()]).T
            hazards = np.where(down < 0.5, -np.log1p(-down.clip(0, 0.5)), -np.log(up.clip(1e-300)))
            rising = np.maximum.accumulate(np.log(hazards.clip(1e-300)))
            for i in members:
                curves[i] = HazardCurve(0.0, tuple(own.tolist()), tuple(rising.tolist()))
        numbers = {curve: i for i, curve in enumerate(dict.fromkeys(curves))}
        unit = float(np.median(self.scale[self.ageing])) if self.ageing.any() else 1.0
        return LifeLaws(tuple(numbers), tuple(numbers[curve] for curve in curves), unit)

    def log_span(self) -> tuple[float, float]:
        """The log of a time before which next to nothing fails, and of one after which all has."""
        shape, log_scale = self.shape[self.ageing], np.log(self.scale[self.ageing])
        early = (log_scale + np.log(1e-3 / len(shape)) / shape).min()
        late = (log_scale + np.log(60 + 10 / shape) / shape).max()
        for law in self.others:
            while isinstance(law, Share | Covered):
                law = law.law
            if isinstance(law, StandbyGroup) and law.rate:
                early, late = min(early, law.log_span()[0]), max(late, law.log_span()[1])
        return max(float(early), -660.0), min(float(late), 700.0)


def _underlying(law: Law) -> Law:
    """The plain law that one derives from, if it involves no repair."""
    if isinstance(law, Share | Covered):
        return _underlying(law.law)
    return Exponential(law.rate) if isinstance(law, StandbyGroup) and not law.repaired else law
