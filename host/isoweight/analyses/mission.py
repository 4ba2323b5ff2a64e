"""Unreliability over time, the mean time to failure, and the longest mission within a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from isoweight.analyses.outcome import Outcome, within
from isoweight.analyses.solver import Settings, Solver
from isoweight.analyses.time.ageing import only_rises
from isoweight.analyses.time.average import course
from isoweight.analyses.time.longest import longest_mission
from isoweight.analyses.time.mttf import mean_life
from isoweight.core.result import Figure
from isoweight.core.times import tails
from isoweight.formats.known_states import Names, without
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

_MOST_TIMES = 10_000


@dataclass(frozen=True)
class Point:
    time: float
    unreliability: Figure


@dataclass(frozen=True, kw_only=True)
class Mission(Outcome):
    """The risk over time, in hours. It also has the attributes of every `Outcome`.

    Attributes:
        curve: The probability of being down at each time.
        mttf: The mean time to the first failure. None where the laws don't define it.
        target: The unreliability that was asked about, if any.
        longest: The longest mission that stays within `target`. None without one.
        average: With repair or periodic tests, the mean unavailability from 0 to `time`.
        peak: Likewise the greatest.
        peak_time: When that is.
    """

    curve: tuple[Point, ...]
    mttf: Figure | None
    target: float | None
    longest: Figure | None
    average: Figure | None = None
    peak: Figure | None = None
    peak_time: float | None = None


def mission(
    system: System,
    *,
    times: Sequence[float] | None = None,
    time: float | None = None,
    target: float | None = None,
    failed: Names = (),
    **settings: Unpack[Settings],
) -> Mission:
    """How the probability of being down grows with time.

    Args:
        system: The model.
        times: Where to find it. By default, from a hundredth of the mission time to ten times it.
        time: The mission time in hours, in place of the model's.
        target: Also find the longest mission whose unreliability stays within this.
        failed: Names or patterns of components that are down from the start.
        **settings: The keywords that every analysis takes; see `isoweight.study`.

    Returns:
        The curve, the mean time to failure and the longest mission.

    Raises:
        InputError: an argument is wrong.
        ToolError: `method` is "exact", and there is no exact answer.
        Interrupted: Ctrl-C ended the sampling. Its `result` is what had been found.
    """
    left, down = without(system, failed)
    if not any(component.law.timed for component in system.components):
        raise InputError(
            "no probability in this model depends on time: give its components rates, "
            f"in the model or with {argument('probabilities')}"
        )
    with Solver(left, time, **settings) as solver:
        return solver.finished(over_time(system, solver, times, time, target, down))


def over_time(
    whole: System,
    solver: Solver,
    times: Sequence[float] | None,
    time: float | None,
    target: float | None,
    failed: tuple[str, ...],
) -> Mission:
    system = solver.system
    time = system.time if time is None else time
    if target is not None and not 0 < target < 1:
        raise InputError(f"{argument('target')} must be between 0 and 1, not {target}")
    if times is not None and not 0 < len(times) <= _MOST_TIMES:
        raise InputError(f"{argument('times')} takes from 1 to {_MOST_TIMES:,} times")
    for hours in [time or 0, *(() if times is None else times)]:
        if not 0 <= hours < math.inf:
            raise InputError(f"a mission time must be finite and not negative, not {hours}")
    if not only_rises(system):
        solver.run.notices.append(
            "this system may come back up, so the curve is the probability of being down at each "
            "time, and it may peak between the times that were tried"
        )
    mttf = None
    if adrift := times is None and not time:
        with solver.sharing(1 / 3):
            mttf = mean_life(solver)
    if times is None:
        times = default_times(time, mttf, fine=solver.solved)
    times = sorted(set(map(float, times)))
    main = times.index(time) if time in times else len(times) - 1
    with solver.sharing(0.9 if target is None and not system.repaired else 0.7):
        points = solver.findings(*tails(system, times), first=main)
    curve = [point.figure for point in points]
    if not adrift:
        with solver.sharing(1 if target is None else 1 / 3):
            mttf = mean_life(solver)
    average = peak = peak_time = longest = None
    if system.repaired and time:
        with solver.sharing(1 if target is None else 0.5):
            average, peak, peak_time = course(solver, time)
    if target is not None:
        longest = longest_mission(solver, target, time or times[-1] or 1.0)
    found = [x for x in (*curve, mttf, longest, average, peak) if x is not None]
    return Mission(
        curve=tuple(map(Point, times, curve)),
        mttf=mttf,
        target=target,
        longest=longest,
        average=average,
        peak=peak,
        peak_time=peak_time,
        **solver.record(
            whole,
            time,
            failed,
            bounds=points[main].bounds,
            exact=all(x.exact for x in found),
            converged=all(within(x, solver.rel_error) for x in found),
        ),
    )


def default_times(time: float | None, mttf: Figure | None, fine: bool) -> list[float]:
    """From a hundredth of the mission to ten times it. Failing a mission, round about the MTTF."""
    if not time and mttf is not None and 0 < mttf.value < math.inf:
        time = 10.0 ** round(math.log10(mttf.value / 3))
    if not time:
        raise InputError(
            f"the model has no mission time: give {argument('time')} or {argument('times')}"
        )
    steps = (1, 1.5, 2, 3, 4, 5, 6, 8) if fine else (1, 2, 5)
    factors = [step * 10.0**decade for decade in (-2, -1, 0) for step in steps]
    return [float(f"{min(time * factor, 1e308):.15g}") for factor in (*factors, 10)]
