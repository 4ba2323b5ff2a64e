"""Components' probabilities at many times at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight_models.laws.basic import Exponential, Law, Weibull
from isoweight_models.systems.system import System


def probabilities(system: System, times: Sequence[float]) -> Floats:
    """[component, time]. Components with equal laws share the work."""
    rows: dict[Law, list[float]] = {}
    for component in system.components:
        if (law := component.law) not in rows:
            asked = times if law.timed else times[:1]
            rows[law] = [law.probability(t) for t in asked] * (len(times) // len(asked))
    table = [rows[component.law] for component in system.components]
    return np.array(table, float).reshape(-1, len(times))


def only_rises(system: System) -> bool:
    """Whether the system, once down, is sure to stay down."""
    return system.circuit.monotone and Lives.of(system) is not None


class Lives(NamedTuple):
    """Components that fail once and for all: at the start, or by a Weibull law, or never.

    An exponential law has shape 1, and a component that doesn't age has an infinite scale.
    """

    at_start: Floats
    shape: Floats
    scale: Floats

    @classmethod
    def of(cls, system: System) -> "Lives | None":
        """None if some law is a general formula, which may include repair."""
        rows = [cls.row(component.law) for component in system.components]
        return None if None in rows else cls(*np.array(rows, float).reshape(-1, 3).T)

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
        return start - np.expm1(-hazard), (1 - start) * np.exp(-hazard)

    def log_span(self) -> tuple[float, float]:
        """The log of a time before which next to nothing fails, and of one after which all has."""
        shape, log_scale = self.shape[self.ageing], np.log(self.scale[self.ageing])
        early = (log_scale + np.log(1e-3 / len(shape)) / shape).min()
        late = (log_scale + np.log(60 + 10 / shape) / shape).max()
        return max(float(early), -660.0), min(float(late), 700.0)
