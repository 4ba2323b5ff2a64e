"""The average and the peak of an unavailability over the mission, where there is repair."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from isoweight.core.strata import Floats
from isoweight.core.times import BESIDE, CHEBYSHEV, chebyshev_weights, schedules, tails
from isoweight.estimators.routes import modules_of, solve_cheaply, solve_dearly
from isoweight.estimators.run import Halt, RunState
from isoweight.exact.exact import Decomposition
from isoweight_models.errors import InputError
from isoweight_models.systems.system import System

_TOLERANCE = 1e-6
_MOST_TESTS = 20_000
_HALVINGS = 40
_ZOOMS = 5
_MOST_WORK = 2_000_000
"""Evaluations of timed laws."""
_AT_ONCE = 64


class TooManyTimes(Exception):
    pass


class OverMission(NamedTuple):
    average: float
    peak: float
    peak_time: float


class Quadrature(NamedTuple):
    """A curve's `values` at some `times`. Their sum by `weights` is its average."""

    times: Floats
    weights: Floats
    values: Floats


def in_portions(
    system: System, curve: Callable[[Floats, Floats], Floats], tick: Callable[[], None]
) -> Callable[[Floats], Floats]:
    """A curve of times, from one of the components' tails. It raises if it is asked too much."""
    laws, work = len({c.law for c in system.components if c.law.timed}), 0

    def of_times(times: Floats) -> Floats:
        nonlocal work
        if (work := work + laws * len(times)) > _MOST_WORK:
            raise TooManyTimes
        values = []
        for first in range(0, len(times), _AT_ONCE):
            tick()
            values.append(curve(*tails(system, times[first : first + _AT_ONCE].tolist())))
        return np.concatenate(values)

    return of_times


def quadrature(
    system: System, hours: float, curve: Callable[[Floats], Floats], tolerance: float = _TOLERANCE
) -> Quadrature:
    """The curve jumps at each periodic test, so panels end there. Rough ones are split."""
    edges = {0.0, hours}
    for interval, first, duration in schedules(c.law for c in system.components):
        if (tests := (hours - first) / interval) > _MOST_TESTS:
            raise TooManyTimes
        starts = first + interval * np.arange(max(0, math.ceil(tests)))
        edges.update(starts.tolist(), (starts + duration).tolist())
    ends = np.array(sorted(t for t in edges if 0 <= t <= hours))
    panels = np.stack([ends[:-1] * (1 + BESIDE), ends[1:] * (1 - BESIDE)], axis=1)
    panels = panels[panels[:, 0] < panels[:, 1]]
    fine, coarse = chebyshev_weights(CHEBYSHEV) / 2, chebyshev_weights(CHEBYSHEV[::2]) / 2
    done, allowed = [], 0.0
    for left in reversed(range(_HALVINGS)):
        widths = np.diff(panels)
        times = panels[:, :1] + widths * (CHEBYSHEV + 1) / 2
        values = curve(times.ravel()).reshape(times.shape)
        areas = values * widths / hours
        allowed = allowed or tolerance * (areas @ fine).sum() / len(panels)
        rough = np.abs(areas @ fine - areas[:, ::2] @ coarse) > (allowed if left else np.inf)
        done.append(np.array([times, widths / hours * fine, values])[:, ~rough].reshape(3, -1))
        if not rough.any():
            break
        # A repair's transient lies at a panel's start.
        starts, stops = panels[rough].T
        cuts = starts + (stops - starts) / 4
        panels = np.stack([np.r_[starts, cuts], np.r_[cuts, stops]], axis=1)
    table = np.hstack(done)
    return Quadrature(*table[:, np.argsort(table[0], kind="stable")])


def over_mission(system: System, hours: float, curve: Callable[[Floats], Floats]) -> OverMission:
    """`curve` gives the exact unavailability at each of some times."""
    times, weights, values = quadrature(system, hours, curve)
    average, peak = float(weights @ values), (-1.0, 0.0)
    for _ in range(_ZOOMS):
        # Of peaks that are equal but for rounding, the first is named.
        top = int(np.argmax(values >= values.max() * (1 - 1e-9)))
        if values[top] > peak[0] * (1 + 1e-9):
            peak = float(values[top]), float(times[top])
        times = np.linspace(times[max(0, top - 1)], times[min(top + 1, len(times) - 1)], 9)
        values = curve(times)
    return OverMission(average, peak[0], float(f"{peak[1]:.9g}"))


def exactly_over_mission(
    run: RunState, system: System, hours: float, modules: Decomposition | None = None
) -> OverMission | None:
    """None if there is no exact solution in the time left, or a law fails at some instant."""
    run.begin("averaging over the mission")
    try:
        if modules is None:
            modules = modules_of(run, system, system.circuit, "auto", run.tick)
            q, p = map(np.array, system.tails(hours))
            for solve in (solve_cheaply, solve_dearly):
                if not modules.solved:
                    solve(run, modules, q, p, "auto")
        if modules.solved:
            return over_mission(system, hours, in_portions(system, modules.unreliability, run.tick))
    except (Halt, TooManyTimes, InputError):
        pass
    return None
