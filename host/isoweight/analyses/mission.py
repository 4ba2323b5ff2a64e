"""Unreliability over time, the mean time to failure, and the longest mission within a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from isoweight.analyses.ageing import Lives, probabilities
from isoweight.analyses.failed import Names, without
from isoweight.analyses.lifetime import mean_life
from isoweight.analyses.outcome import Outcome, within
from isoweight.analyses.solver import Settings, Solver
from isoweight.report.document import Figure
from isoweight_models.errors import InputError
from isoweight_models.system import System

_SHORTEST, _LONGEST = 1e-9, 1e15
_MOST_TIMES = 10_000
_STAGES = 12
_ROUGH = 0.3


@dataclass(frozen=True)
class Point:
    time: float
    unreliability: Figure


@dataclass(frozen=True, kw_only=True)
class Mission(Outcome):
    """Times are in hours. `longest` is None without a `target`."""

    curve: tuple[Point, ...]
    mttf: Figure | None
    target: float | None
    longest: Figure | None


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
        times: Where to find it. By default, from a hundredth of the mission time to ten times it.
        time: The mission time, in place of the model's.
        target: Also find the longest mission whose unreliability stays within this.
        failed: Components that are down from the start.
    """
    left, down = without(system, failed)
    if not any(component.law.timed for component in system.components):
        raise InputError(
            "no probability in this model depends on time: give its components rates, "
            "in the model or with --probabilities"
        )
    return over_time(system, Solver(left, **settings), times, time, target, down)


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
        raise InputError(f"--target must be between 0 and 1, not {target}")
    if times is not None and not 0 < len(times) <= _MOST_TIMES:
        raise InputError(f"--times takes from 1 to {_MOST_TIMES:,} times")
    for hours in [time or 0, *(() if times is None else times)]:
        if not 0 <= hours < math.inf:
            raise InputError(f"a mission time must be finite and not negative, not {hours}")
    rising = system.circuit.monotone and Lives.of(system) is not None
    if not rising:
        solver.run.notices.append(
            "this system may come back up, so the curve is the probability of being down at each "
            "time, and it may peak between the times that were tried"
        )
    mttf = mean_life(solver)
    if times is None:
        times = default_times(time, mttf, fine=solver.modules.solved)
    times = sorted(set(map(float, times)))
    with solver.sharing(1 if target is None else 0.5):
        curve = solver.unreliabilities(probabilities(system, times))
    longest = None
    if target is not None and solver.modules.solved:
        longest = Figure.exactly(_crossing(solver, target, 4 if rising else 256))
    elif target is not None:
        longest = _sampled_crossing(solver, target, time or times[-1] or 1.0, rising)
    found = [x for x in (*curve, mttf, longest) if x is not None]
    return Mission(
        curve=tuple(map(Point, times, curve)),
        mttf=mttf,
        target=target,
        longest=longest,
        **solver.record(
            whole,
            time,
            failed,
            exact=all(x.exact for x in found),
            converged=all(within(x, solver.rel_error) for x in found),
        ),
    )


def default_times(time: float | None, mttf: Figure | None, fine: bool) -> list[float]:
    """From a hundredth of the mission to ten times it. Failing a mission, round about the MTTF."""
    if not time and mttf is not None and 0 < mttf.value < math.inf:
        time = 10.0 ** round(math.log10(mttf.value / 3))
    if not time:
        raise InputError("the model has no mission time: give --time or --times")
    steps = (1, 1.5, 2, 3, 4, 5, 6, 8) if fine else (1, 2, 5)
    factors = [step * 10.0**decade for decade in (-2, -1, 0) for step in steps]
    return [float(f"{min(time * factor, 1e308):.15g}") for factor in (*factors, 10)]


def _crossing(solver: Solver, target: float, a_decade: int) -> float:
    """Scan upwards for the first time that misses the target, and then close in on it."""

    def first_miss(times: list[float]) -> int | None:
        solver.pulse()
        found = solver.unreliabilities(probabilities(solver.system, times))
        return next((i for i, x in enumerate(found) if x.value > target), None)

    solver.run.begin("finding the longest mission")
    decades = round(math.log10(_LONGEST / _SHORTEST))
    scan = [0.0, *np.geomspace(_SHORTEST, _LONGEST, decades * a_decade + 1).tolist()]
    for start in range(0, len(scan), 256):
        if (miss := first_miss(scan[start : start + 256])) is not None:
            break
    else:
        return math.inf
    met, missed = scan[max(0, start + miss - 1)], scan[start + miss]
    while met and missed - met > 1e-12 * met:
        times = np.linspace(met, missed, 17).tolist()
        place = first_miss(times[1:-1])
        met, missed = times[-2:] if place is None else times[place : place + 2]
    return met


def _sampled_crossing(solver: Solver, target: float, start: float, rising: bool) -> Figure:
    """From the last time that is shown to meet the target to the first that is shown to miss it."""
    known: dict[float, Figure] = {}
    # Any one of the times tried could mislead, so they share the chance of error.
    confidence = 1 - (1 - solver.confidence) / (3 * _STAGES)
    times, aim = [0.0, start, *[_LONGEST] * rising], _ROUGH
    for _ in range(_STAGES):
        found = solver.unreliabilities(probabilities(solver.system, times), aim, confidence)
        known.update(zip(times, found, strict=True))
        missed = min((t for t, x in known.items() if x.low > target), default=math.inf)
        met = max((t for t, x in known.items() if x.high <= target and t < missed), default=0.0)
        if met >= _LONGEST or missed <= _SHORTEST:
            return Figure.exactly(math.inf if met >= _LONGEST else 0.0)
        guess, slope = _interpolated(known, target, met, missed)
        if missed - met <= 2 * solver.rel_error * guess or solver.run.seconds_left <= 0:
            break
        if met and missed <= 1e3 * met and slope:
            reach = max(0.6 * solver.rel_error, math.log(missed / met) / 12)
            times = [guess * math.exp(-reach), guess * math.exp(reach)]
            aim = min(_ROUGH, max(slope * reach / 2, solver.rel_error / 8))
        elif met:
            tried = max(t for t in known if t < missed and t < _LONGEST)
            times, aim = [min(_LONGEST, tried * factor) for factor in (3, 30, 300)], _ROUGH
        else:
            tried = min(t for t in known if t)
            times, aim = [tried / factor for factor in (3, 30, 300)], _ROUGH
    return Figure(guess, met, missed)


def _interpolated(
    known: dict[float, Figure], target: float, met: float, missed: float
) -> tuple[float, float]:
    """Where the estimates cross the target on logarithmic axes, and the slope there."""
    if not (met and missed < _LONGEST and known[met].value > 0):
        return math.nan, 0.0
    times = sorted(t for t, x in known.items() if met <= t <= missed and x.value > 0)
    x, y = np.log(times), np.maximum.accumulate(np.log([known[t].value for t in times]))
    guess = math.exp(np.interp(math.log(target), y, x))
    return min(max(guess, met), missed), float((y[-1] - y[0]) / (x[-1] - x[0]))
