"""What an estimate returns."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any

from isoweight.core.display import Displayed
from isoweight.core.figure import Figure as Figure
from isoweight_models.errors import DeviceError

RESULT_FORMAT = 1
ROUNDING = 1e-11
"""The share of a proved bound that is allowed for rounding."""
_AS_GOOD_AS_A_VALUE = 0.05


class Treatment(StrEnum):
    """How a stratum's contribution was found."""

    ENUMERATED = "enumerated"
    """Every mask was evaluated."""
    SAMPLED = "sampled"
    SKIPPED = "skipped"
    """Not looked at. Its whole mass is in the interval's upper end, unless the result is exact."""
    EMPTY = "empty"
    """Proved to hold no fatal mask."""
    FULL = "full"
    """Proved to hold only fatal masks."""
    SOLVED = "solved"
    """Part of an exact solution."""
    POOLED = "pooled"
    """A share of samples that were not drawn stratum by stratum."""


class Basis(StrEnum):
    """What an interval rests on, from the firmest down."""

    EXACT = "exact"
    BOUNDS = "bounds"
    """Proof alone: the interval is the proved bounds."""
    SAMPLING = "sampling"
    """Chance alone."""
    SEARCH = "search"
    """Chance, and a search's having found every way to fail that matters."""


class Stop(StrEnum):
    """Why a run ended."""

    EXACT = "exact"
    REL_ERROR = "rel-error"
    SAMPLES = "samples"
    MAX_SECONDS = "max-seconds"
    INTERRUPTED = "interrupted"
    SOURCE_FAILED = "source-failed"
    SOURCE_EXHAUSTED = "source-exhausted"


@dataclass(frozen=True)
class Stratum:
    """The masks with one number of failures.

    Attributes:
        failures: That number.
        mass: The probability of exactly so many failures.
        samples: How many of these masks were evaluated.
        failing: How many of those were fatal.
        contribution: Their part of the unreliability.
        treatment: How the contribution was found.
    """

    failures: int
    mass: float
    samples: int
    failing: int
    contribution: float
    treatment: Treatment


@dataclass(frozen=True)
class Round:
    """Where a run stood after so many samples."""

    samples: int
    unreliability: float
    interval: tuple[float, float]


def _between(least: float, most: float) -> float:
    """The estimate where there are only bounds: their middle if they are close, else the lower."""
    middle = least + (most - least) / 2
    return middle if most - middle <= _AS_GOOD_AS_A_VALUE * middle else least


@dataclass(frozen=True)
class Finding:
    """An estimator's state of knowledge."""

    route: str
    unreliability: float = 0.0
    std_error: float = 0.0
    interval: tuple[float, float] = (0.0, 1.0)
    strata: tuple[Stratum, ...] = ()
    units: int = 0
    """How many things the strata count failures of: components and events, or modules."""
    bounds: tuple[float, float] = (0.0, 1.0)
    """Proved, with nothing left to chance."""
    basis: Basis = Basis.SAMPLING

    @classmethod
    def exactly(cls, route: str, value: float) -> Finding:
        return cls(route, value, 0.0, (value, value), bounds=(value, value), basis=Basis.EXACT)

    @property
    def exact(self) -> bool:
        """Whether nothing was left to chance, and what was left out is below rounding."""
        low, high = self.interval
        return self.std_error == 0 and high - low <= 2 * math.ulp(low)

    @property
    def rel_error(self) -> float:
        """The interval's half-width over the estimate."""
        if self.exact:
            return 0.0
        low, high = self.interval
        return (high - low) / 2 / self.unreliability if self.unreliability else math.inf

    @property
    def figure(self) -> Figure:
        """With no value where the estimate is only a bound, or an arbitrary point between two."""
        if self.exact:
            return Figure.exactly(self.unreliability)
        low, high = self.interval
        inside = low < self.unreliability < high or (self.std_error > 0 and self.rel_error < 0.5)
        sampled = self.basis is not Basis.BOUNDS and inside
        known = sampled or self.rel_error <= _AS_GOOD_AS_A_VALUE
        return Figure(self.unreliability if known else math.nan, low, high)

    def contradicts(self, bounds: tuple[float, float]) -> bool:
        low, high = self.interval
        return high < bounds[0] * (1 - ROUNDING) or low > bounds[1] * (1 + ROUNDING)

    def confined(self, bounds: tuple[float, float]) -> Finding:
        """Within these proved bounds and its own. If it contradicts them, only they are left."""
        least = max(bounds[0], self.bounds[0])
        most = max(least, min(bounds[1], self.bounds[1]))
        if self.contradicts((least, most)):
            basis = Basis.BOUNDS if least < most else Basis.EXACT
            ends = least, most
            return Finding(self.route, _between(*ends), 0.0, ends, (), self.units, ends, basis)
        if self.exact:
            return replace(self, bounds=self.interval, basis=Basis.EXACT)
        value = min(max(self.unreliability, least), most)
        # An interval that barely overlaps the bounds is no more precise for that, so it moves
        # with its estimate. One with no estimate has nothing to move with.
        shift = value - self.unreliability if self.unreliability else 0.0
        low = min(max(self.interval[0] + min(shift, 0.0), least), value)
        high = max(min(self.interval[1] + max(shift, 0.0), most), value)
        proved = (low, high) == (least, most) and not (self.std_error and least < value < most)
        error, basis = (0.0, Basis.BOUNDS) if proved else (self.std_error, self.basis)
        if proved and not least < value < most:
            value = _between(least, most)
        found = Finding(
            self.route, value, error, (low, high), self.strata, self.units, (least, most), basis
        )
        return replace(found, basis=Basis.EXACT) if proved and found.exact else found


@dataclass(frozen=True, kw_only=True)
class Result(Finding, Displayed, view="isoweight.presentation.estimate"):
    """The probability that a system is down.

    Attributes:
        unreliability: The estimate. If no failure was sampled, it is the proved lower bound.
        interval: Its two ends, which hold with probability `confidence`.
        bounds: Two ends that are proved. The estimate and the interval lie within them.
        basis: What the interval rests on: "exact", "bounds", "sampling" or "search".
        std_error: The estimate's standard error. 0 if nothing was sampled.
        route: The solver or estimator that gave the answer.
        strata: The answer by number of failures.
        units: How many things the strata count failures of: components, or fewer modules.
        model: The system's name.
        components: How many it has, without those that had `failed`.
        time: The mission time in hours, if there is one.
        confidence: The interval's level.
        converged: Whether the interval is as narrow as was asked.
        stopped: Why the run ended.
        samples: Masks evaluated, pilots included.
        seconds: The run's wall time.
        method: The method asked for; for "auto", which of "exact", "bounded" and "sampled" it
            became.
        source: Where the masks came from.
        seed: The seed that repeats the run.
        survives: No set of this many failures, or fewer, is fatal. -1 if none is proved safe.
        notices: What the user should know about the run.
        failed: The components that were given as already down.
        history: The estimate after each round of batches.
        measure: "unavailability" if components are repaired, and else "unreliability".
        average: With repair or periodic tests, the mean unavailability from 0 to `time`, if the
            model has an exact solution. Otherwise None.
        peak: Likewise the greatest.
        peak_time: When that is first reached.
        events: Uncovered failures and common causes. Each counts as a failure, beside `components`.
    """

    model: str
    components: int
    time: float | None
    confidence: float
    converged: bool
    stopped: Stop
    samples: int
    seconds: float
    method: str
    source: str
    seed: int
    survives: int
    notices: tuple[str, ...] = ()
    failed: tuple[str, ...] = ()
    history: tuple[Round, ...] = ()
    measure: str = "unreliability"
    events: int = 0
    average: float | None = None
    peak: float | None = None
    peak_time: float | None = None

    @property
    def reliability(self) -> float:
        return 1 - self.unreliability

    def meets(self, requirement: float) -> bool:
        """Whether the interval's upper end is at most `requirement`, as `--require` asks."""
        return self.interval[1] <= requirement

    def to_json(self) -> str:
        """The object that `isoweight estimate --json` prints."""
        fields: dict[str, Any] = asdict(replace(self, strata=()))
        head = {
            "format": RESULT_FORMAT,
            "model": fields.pop("model"),
            "unreliability": fields.pop("unreliability"),
            "reliability": self.reliability,
            "interval": fields.pop("interval"),
            "bounds": fields.pop("bounds"),
            "basis": fields.pop("basis"),
            "rel_error": self.rel_error if math.isfinite(self.rel_error) else None,
            "exact": self.exact,
        }
        del fields["strata"]
        strata = [vars(row) for row in self.strata]  # `asdict` would take longer than an easy run
        return json.dumps({**head, **fields, "strata": strata}, indent=2, allow_nan=False)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` is what it had found."""

    def __init__(self, result: Result) -> None:
        self.result = result


class SourceFailed(DeviceError):
    """A source failed in mid-run. `result` is the estimate, or the analysis, as it then stood."""

    def __init__(self, cause: str, result: Any) -> None:
        super().__init__(cause)
        self.result = result


@dataclass(frozen=True)
class Progress:
    """Passed to the `progress` callback a few times a second.

    Attributes:
        activity: The work in hand, in a few words.
        samples: Masks evaluated so far.
        seconds: Wall time so far.
        unreliability: The estimate so far, or 0.
        interval: Its interval.
        done: A guess at the share of the work that is done, from 0 to 1.
    """

    activity: str
    samples: int
    seconds: float
    unreliability: float
    interval: tuple[float, float]
    done: float
