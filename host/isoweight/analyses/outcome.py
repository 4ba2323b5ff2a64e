"""What the result of every analysis has in common."""

import json
import math
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar

from isoweight.core.display import Displayed
from isoweight.core.result import Basis, Figure, Interrupted

Found = TypeVar("Found", bound="Outcome")

FORMAT = 1
UNKNOWN = Figure(math.nan, 0.0, 1.0)
"""A probability about which nothing has been learnt."""


@dataclass(frozen=True, kw_only=True)
class Outcome(Displayed, view="isoweight.presentation.answers"):
    """What every analysis says about its run.

    Attributes:
        model: The system's name.
        model_hash: SHA-256 of its logic, names and failure laws.
        components: How many it has, without those that had `failed`.
        failed: The components that were given as already down.
        time: The mission time in hours, if there is one.
        exact: Whether nothing was left to chance.
        converged: Whether the figures are as precise as was asked.
        interrupted: Whether Ctrl-C ended the sampling.
        confidence: The level of each interval.
        samples: Masks evaluated.
        seed: The seed that repeats the run.
        seconds: The run's wall time.
        notices: What the user should know about the run.
        measure: "unavailability" if components are repaired, and else "unreliability".
        events: Uncovered failures and common causes. Each counts as a failure, beside `components`.
        bounds: Two ends that are proved to hold the analysis's main probability. For a mission,
            that is the one at the mission time, or else at the last time.
        basis: What the least firm of its intervals rests on: "exact", "bounds", "sampling" or
            "search".
        source: Where the masks came from.
    """

    model: str
    model_hash: str
    components: int
    failed: tuple[str, ...]
    time: float | None
    exact: bool
    converged: bool
    interrupted: bool
    confidence: float
    samples: int
    seed: int
    seconds: float
    notices: tuple[str, ...]
    measure: str = "unreliability"
    events: int = 0
    bounds: tuple[float, float] = (0.0, 1.0)
    basis: Basis = Basis.SAMPLING
    source: str = "cpu"

    def to_json(self) -> str:
        """What `--json` prints. Infinity is the string "Infinity", and NaN is null."""
        return json.dumps({"format": FORMAT, **plain(self)}, indent=2, allow_nan=False)


class InterruptedAnalysis(Interrupted):
    """Ctrl-C ended the sampling. `result` is the analysis's own, with the intervals so far."""

    result: Any

    def __init__(self, result: Outcome) -> None:
        self.result = result


def plain(value: Any) -> Any:
    if isinstance(value, Figure):
        return {"value": plain(value.value), "interval": plain((value.low, value.high))}
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def within(figure: Figure, rel_error: float) -> bool:
    """Whether the interval's half-width is at most this share of the value."""
    return figure.exact or figure.high - figure.low <= 2 * rel_error * figure.value
