"""`estimate`: from a system to its unreliability."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from isoweight.core.goal import (
    DEFAULT_CONFIDENCE,
    DEFAULT_REL_ERROR,
    METHODS,
    Goal,
    check_method,
)
from isoweight.core.problem import Problem
from isoweight.core.result import Finding, Interrupted, Progress, Result, Round, SourceFailed, Stop
from isoweight.estimators.router import Router
from isoweight.estimators.run import Halt, RunState
from isoweight.sources.opening import SourceChoice
from isoweight.sources.supply import Supply
from isoweight_models.errors import DeviceError, SourceExhausted
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

if TYPE_CHECKING:
    from isoweight.core.batch import Batch, Source, Tally


class _RunWithHistory(RunState):
    """Notes the finding after each round of batches, for a plot of convergence."""

    def __init__(self, goal: Goal, progress: Callable[[Progress], None] | None) -> None:
        super().__init__(goal, progress)
        self.history: list[Round] = []

    def execute(
        self, source: "Source", batches: "Iterable[Batch]", take: "Callable[[Batch, Tally], None]"
    ) -> None:
        super().execute(source, batches, take)
        self.note(self.finding())

    def note(self, found: Finding) -> None:
        if self.history and self.history[-1].samples == self.samples:
            self.history.pop()
        if self.samples:
            self.history.append(Round(self.samples, found.unreliability, found.interval))


def _over_mission(run: RunState, system: System, hours: float, hopeless: bool) -> dict[str, Any]:
    """The average and the peak, or else a notice. `hopeless` says that it has no exact solution."""
    from isoweight.estimators.average import exactly_over_mission

    if not hopeless and (found := exactly_over_mission(run, system, hours)):
        return found._asdict()
    run.notices.append(
        f"this is the unavailability at {hours:g} h, and it may be higher at other times. "
        "`isoweight mission` estimates its average and its peak"
    )
    return {}


def estimate(
    system: System | str | os.PathLike[str],
    *,
    method: str = "auto",
    source: str | Sequence[str] = "cpu",
    on_chip: bool = False,
    rel_error: float | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
    samples: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    time: float | None = None,
    failed: str | Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    record: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The probability that `system` is down after `time` hours, with a confidence interval.

    The keywords are the flags of `isoweight estimate`. The run ends at the first limit that it
    meets. Unless `samples` is given, `rel_error` and `max_seconds` default to 0.01 and 600.

    Args:
        system: The model, as `load` gives it, or the path of its file.
        method: "auto", "exact" or "sampled", or one estimator: "conditional", "uniform", "biased",
            "splitting" or "crude".
        source: "cpu", "sim", a serial port, a URL or a recording. Several devices share the run.
        on_chip: Have the device evaluate its masks, and send only tallies.
        rel_error: Stop when the interval's half-width is this share of the estimate.
        confidence: The interval's level.
        samples: Stop after this many masks.
        max_seconds: Stop after this long.
        seed: The same seed repeats a run, unless the time limit ends it.
        time: The mission time in hours, in place of the model's.
        failed: Names or patterns of components that are already down. They are taken out of the
            system, so the result counts further failures of the others.
        workers: Threads. By default, one for each core.
        scheduler: The address of a Dask cluster to run the batches on.
        checkpoint: A file that keeps finished batches, and from which a run resumes.
        record: A file to save the device's stream in.
        progress: Called a few times a second.

    Returns:
        The estimate, its interval, and how it was found.

    Raises:
        InputError: an argument is wrong.
        SourceFailed: a device, cluster or checkpoint failed in mid-run. Its `result` is what had
            been found.
        Interrupted: a `KeyboardInterrupt` that also has such a `result`.
    """
    check_method(method, METHODS)
    goal = Goal(rel_error, samples, max_seconds, confidence, seed).with_defaults()
    read: tuple[str, ...] = ()
    if not isinstance(system, System):
        from isoweight.formats import load

        system = load(system)
        read = system.notices  # the caller has no other way to see them
    down: tuple[str, ...] = ()
    if failed:
        from isoweight.formats.known_states import without

        system, down = without(system, failed)
    run = _RunWithHistory(goal, progress)
    sources = (source,) if isinstance(source, str) else tuple(source)
    recording = None if record is None else str(record)
    conditional = {"conditional": True, "uniform": False}.get(method)
    where = SourceChoice(sources, on_chip, recording, workers, scheduler, conditional)
    problem = Problem(system.circuit, *system.tails(time))
    if time is not None and not any(component.law.timed for component in system.components):
        run.notices.append(
            f"no probability in this model depends on time, so {argument('time')} changes nothing"
        )
    failure: DeviceError | None = None
    with closing(Supply(where, checkpoint, problem, system.name)) as supply:
        router = Router(run, problem, supply, system)
        stopped = Stop.REL_ERROR
        try:
            router.carry_out(method)
        except Halt as halt:
            stopped = halt.reason
        except KeyboardInterrupt:
            stopped = Stop.INTERRUPTED
        except SourceExhausted as error:
            stopped = Stop.SOURCE_EXHAUSTED
            run.notices.append(str(error))
        except DeviceError as error:
            if not supply.used:
                raise
            stopped, failure = Stop.SOURCE_FAILED, error
    found = run.finding()
    run.note(found)
    hours = system.time if time is None else time
    course = {}
    if system.repaired and hours and stopped not in (Stop.INTERRUPTED, Stop.SOURCE_FAILED):
        hopeless = method == "auto" and not where.device and router.became != "exact"
        try:
            course = _over_mission(run, system, hours, hopeless)
        except KeyboardInterrupt:
            stopped = Stop.INTERRUPTED
    aim = rel_error or DEFAULT_REL_ERROR
    if method == "auto":
        method = router.became
    result = Result(
        **{field.name: getattr(found, field.name) for field in fields(Finding)},
        model=system.name,
        components=problem.n - system.events,
        events=system.events,
        time=hours,
        confidence=confidence,
        converged=found.rel_error <= aim,
        stopped=Stop.EXACT if found.exact and stopped is Stop.REL_ERROR else stopped,
        samples=run.samples,
        seconds=run.seconds,
        method=method,
        source=where.name,
        seed=seed,
        survives=router.survives,
        notices=(*read, *run.notices, *supply.notices),
        failed=down,
        measure=system.measure,
        history=tuple(run.history),
        **course,
    )
    if failure is not None:
        raise SourceFailed(str(failure), result) from failure
    if stopped is Stop.INTERRUPTED:
        raise Interrupted(result)
    return result
