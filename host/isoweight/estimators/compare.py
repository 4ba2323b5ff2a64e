"""`compare`: the estimators side by side, at equal cost."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from statistics import fmean

from isoweight.core.batch import derive_seed
from isoweight.core.display import Displayed
from isoweight.core.goal import (
    DEFAULT_CONFIDENCE,
)
from isoweight.core.result import Progress, Result
from isoweight.estimators.estimate import estimate
from isoweight_models.errors import InputError, ToolError
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

COMPARISON_FORMAT = 1
_ESTIMATORS = ("conditional", "uniform", "biased", "crude", "splitting")
_REFERENCE_SECONDS = 5.0


@dataclass(frozen=True)
class Entry:
    """One estimator's runs. Each figure is a mean over them, and the errors are root mean squares.

    `error` and `covered` (how many of the intervals held the reference) need a reference.
    """

    method: str
    unreliability: float
    std_error: float
    half_width: float
    samples: float
    seconds: float
    error: float | None
    covered: int | None


@dataclass(frozen=True)
class Comparison(Displayed, view="isoweight.presentation.compare"):
    """Every sampling estimator on one system, at equal cost.

    Attributes:
        model: The system's name.
        reference: The exact unreliability, if it was cheap to get.
        samples: The masks that each run was allowed.
        repeats: The runs of each estimator.
        confidence: The intervals' level.
        seed: The seed that repeats them.
        entries: One for each estimator.
    """

    model: str
    reference: float | None
    samples: int
    repeats: int
    confidence: float
    seed: int
    entries: tuple[Entry, ...]

    def to_json(self) -> str:
        return json.dumps({"format": COMPARISON_FORMAT, **asdict(self)}, indent=2, allow_nan=False)


def compare(
    system: System,
    *,
    samples: int = 4_000_000,
    repeats: int = 5,
    confidence: float = DEFAULT_CONFIDENCE,
    seed: int = 0,
    time: float | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Comparison:
    """Run each estimator `repeats` times, allowing it `samples` evaluations of the model each time.

    Args:
        system: The model.
        samples: The allowance of each run. Pilots count towards it.
        repeats: Runs of each estimator.
        confidence: The intervals' level.
        seed: The runs' seeds are derived from it.
        time: The mission time in hours, in place of the model's.
        workers: Threads. By default, one for each core.
        progress: Called a few times a second.

    Returns:
        One entry for each estimator, and the exact answer if that was cheap to get.

    Raises:
        InputError: an argument is wrong.
    """
    if repeats < 1:
        raise InputError(f"{argument('repeats')} must be at least 1, not {repeats}")
    run = partial(
        estimate, system, confidence=confidence, time=time, workers=workers, progress=progress
    )
    runs = {}
    for method in _ESTIMATORS:
        run(method=method, samples=min(samples, 1), seed=seed)  # keeps compilation out of the times
        seeds = (derive_seed(seed, "repeat", i) for i in range(repeats))
        runs[method] = [run(method=method, samples=samples, seed=each) for each in seeds]
    try:
        reference = run(method="exact", max_seconds=_REFERENCE_SECONDS).unreliability
    except ToolError:
        reference = None
    entries = tuple(_entry(method, results, reference) for method, results in runs.items())
    return Comparison(system.name, reference, samples, repeats, confidence, seed, entries)


def _entry(method: str, results: list[Result], reference: float | None) -> Entry:
    def root_mean_square(values: list[float]) -> float:
        return math.hypot(*values) / math.sqrt(len(values))

    error = covered = None
    if reference is not None:
        error = root_mean_square([r.unreliability - reference for r in results])
        rounding = 1e-12 * reference
        covered = sum(
            r.interval[0] - rounding <= reference <= r.interval[1] + rounding for r in results
        )
    return Entry(
        method,
        fmean(r.unreliability for r in results),
        root_mean_square([r.std_error for r in results]),
        fmean((r.interval[1] - r.interval[0]) / 2 for r in results),
        fmean(r.samples for r in results),
        fmean(r.seconds for r in results),
        error,
        covered,
    )
