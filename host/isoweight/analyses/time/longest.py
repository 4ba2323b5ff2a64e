"""The longest mission throughout which the probability of being down stays within a target."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from isoweight.analyses.outcome import within
from isoweight.analyses.solver import Solver
from isoweight.analyses.time import peaks
from isoweight.analyses.time.ageing import only_rises
from isoweight.analyses.time.peaks import LONGEST, SHORTEST
from isoweight.core.result import Figure
from isoweight.core.strata import Floats
from isoweight.core.times import probabilities, schedules, tails
from isoweight_models.logic.rewriting import monotone_envelope

_AT_ONCE = 64
_STAGES = 12
_ROUGH = 0.3
_PROBES = (1, 1.1, 2, 10)
_MOST_TRIED = 3 * _STAGES + len(_PROBES) + 1


def longest_mission(solver: Solver, target: float, start: float) -> Figure:
    """A sampled search sets out from the time `start`."""
    if solver.solved:
        return Figure.exactly(_solved(solver, target))
    met = 0.0
    # Any one of the times tried could mislead, so they share the chance of error.
    confidence = 1 - (1 - solver.confidence) / _MOST_TRIED
    with solver.until_stopped():
        # The search needs a curve that rises. This one does, and is nowhere below the true one.
        system, highest = solver.system, peaks.Highest(solver.system, solver.pulse)
        above = solver
        if not system.circuit.monotone:
            above = solver.sibling(
                replace(
                    system, circuit=monotone_envelope(system.circuit), structure=None, survives=None
                )
            )
        bound = _searched(above, highest.by, target, start, confidence)
        if only_rises(system) or bound.low == math.inf:
            return bound
        met = bound.low
        return _confirmed(solver, highest, bound, target, start, confidence)
    return Figure(math.nan, met, math.inf)


def _solved(solver: Solver, target: float) -> float:
    """Scan upwards for the first time that misses the target, and then close in on it."""
    system = solver.system
    tests = schedules(component.law for component in system.components)

    def first_miss(times: list[float]) -> tuple[float, float] | None:
        """The first of these to miss the target, after the one before it."""
        for start in range(0, len(times), _AT_ONCE):
            solver.pulse()
            found = solver.unreliabilities(*tails(system, times[start : start + _AT_ONCE]))
            for i, risk in enumerate(found, start):
                if risk.value > target:
                    return times[max(0, i - 1)], times[i]
        return None

    solver.run.begin("finding the longest mission")
    scan = peaks.grid(4 if only_rises(system) else peaks.A_DECADE)
    if (bracket := first_miss(peaks.with_tests(scan, tests))) is None:
        return math.inf
    met, missed = bracket
    while met and missed - met > 1e-12 * met:
        times = peaks.with_tests(np.linspace(met, missed, 17).tolist(), tests)
        met, missed = first_miss(times) or (met, met)
    return met


def _searched(
    solver: Solver,
    chances: Callable[[Sequence[float]], Floats],
    target: float,
    start: float,
    confidence: float,
) -> Figure:
    """From the last time that is shown to meet the target to the first that is shown to miss it."""
    known: dict[float, Figure] = {}
    # Following a formula to the end of time takes long, so that waits until it is needed.
    times, aim = [0.0, start, *[LONGEST] * only_rises(solver.system)], _ROUGH
    for _ in range(_STAGES):
        found = solver.unreliabilities(chances(times), None, aim, confidence)
        known.update(zip(times, found, strict=True))
        missed = min((t for t, x in known.items() if x.low > target), default=math.inf)
        met = max((t for t, x in known.items() if x.high <= target and t < missed), default=0.0)
        if met >= LONGEST or missed <= SHORTEST:
            return Figure.exactly(math.inf if met >= LONGEST else 0.0)
        guess, slope = _interpolated(known, target, met, missed)
        if missed - met <= 2 * solver.rel_error * guess or solver.run.seconds_left <= 0:
            break
        if met and missed <= 1e3 * met and slope:
            reach = max(0.6 * solver.rel_error, math.log(missed / met) / 12)
            times = [guess * math.exp(-reach), guess * math.exp(reach)]
            aim = min(_ROUGH, max(slope * reach / 2, solver.rel_error / 8))
        elif met:
            tried = max(t for t in known if t < missed and t < LONGEST)
            times, aim = [min(LONGEST, tried * factor) for factor in (3, 30, 300)], _ROUGH
        else:
            tried = min(t for t in known if t)
            times, aim = [tried / factor for factor in (3, 30, 300)], _ROUGH
    return Figure(guess, met, missed)


def _interpolated(
    known: dict[float, Figure], target: float, met: float, missed: float
) -> tuple[float, float]:
    """Where the estimates cross the target on logarithmic axes, and the slope there."""
    if not (met and missed < LONGEST and known[met].value > 0):
        return math.nan, 0.0
    times = sorted(t for t, x in known.items() if met <= t <= missed and x.value > 0)
    x, y = np.log(times), np.maximum.accumulate(np.log([known[t].value for t in times]))
    guess = math.exp(np.interp(math.log(target), y, x))
    return min(max(guess, met), missed), float((y[-1] - y[0]) / (x[-1] - x[0]))


def _confirmed(
    solver: Solver,
    highest: peaks.Highest,
    bound: Figure,
    target: float,
    start: float,
    confidence: float,
) -> Figure:
    """The true curve crosses no earlier than the `bound` on it. Look for a time by which it has."""
    system, end = solver.system, bound.high
    if end >= LONGEST:
        return Figure(math.nan, bound.low, math.inf)
    if system.circuit.monotone and (probabilities(system, [end]) >= highest.by([end])).all():
        return bound
    tests = schedules(component.law for component in system.components)

    def worst_by(last: float) -> float:
        """When the components are nearest to all being at their worst together."""
        times = peaks.with_tests(np.linspace(bound.low, last, 32).tolist(), tests)
        nearness = probabilities(system, times) / np.maximum(highest.by([last]), 1e-300)
        return times[-1 - int(nearness.sum(axis=0)[::-1].argmax())]

    times = sorted({start, *(worst_by(factor * end) for factor in _PROBES)})
    found = solver.unreliabilities(*tails(system, times), None, confidence)
    shown = (t for t, x in zip(times, found, strict=True) if x.low > target and t >= bound.low)
    missed = min(shown, default=math.inf)
    close = Figure(min(bound.value, missed), bound.low, missed)
    return close if within(close, 2 * solver.rel_error) else close._replace(value=math.nan)
