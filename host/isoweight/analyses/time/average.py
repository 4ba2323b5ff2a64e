"""The average and the peak of a repaired system's unavailability, exact or sampled.

One sample of fatal masks serves every time. It is drawn with each component at its worst, and each
mask is weighed by how much less likely it is at the time in hand.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isoweight.analyses.outcome import UNKNOWN, within
from isoweight.analyses.solver import Solver
from isoweight.core.problem import Problem
from isoweight.core.result import Figure
from isoweight.core.strata import Floats
from isoweight.core.times import tails
from isoweight.estimators.average import TooManyTimes, exactly_over_mission, in_portions, quadrature

_TOLERANCE = 1e-4
_MOST_CELLS = 1 << 24
_POWERS = np.array([1, 2, 4])


class Course(NamedTuple):
    average: Figure
    peak: Figure
    peak_time: float | None


def course(solver: Solver, hours: float) -> Course:
    if not solver.solved:
        try:
            with solver.until_stopped():
                return _sampled(solver, hours)
        except TooManyTimes:
            pass
    elif found := exactly_over_mission(solver.run, solver.system, hours, solver.modules):
        return Course(Figure.exactly(found.average), Figure.exactly(found.peak), found.peak_time)
    solver.run.notices.append("no average or peak: there was not the time to follow every test")
    return Course(UNKNOWN, UNKNOWN, None)


def _sampled(solver: Solver, hours: float) -> Course:
    from scipy import sparse

    from isoweight.analyses.sampling.fatal_sample import FatalSample, figures, scaled
    from isoweight.engine.scoring import Masks

    system = solver.system
    n = len(system.components)
    scale = np.maximum(tails(system, np.linspace(0, hours, 64).tolist())[0].max(axis=1), 1e-300)

    def rough(q: Floats, _: Floats) -> Floats:
        """A stand-in that is as rough as the curve, since that is a polynomial in these."""
        return np.asarray(
            (np.minimum(q / scale[:, None], 4)[..., None] ** _POWERS).sum(axis=(0, 2))
        )

    times, weights, _ = quadrature(
        system, hours, in_portions(system, rough, solver.run.tick), _TOLERANCE
    )
    if n * len(times) > _MOST_CELLS:
        raise TooManyTimes
    q, p = tails(system, times.tolist())
    # A component that is sometimes surely down must still be seen working.
    worst = np.where(q.min(axis=1) < 0.5, np.minimum(q.max(axis=1), 0.5), q.max(axis=1))
    worst = np.where(p.max(axis=1) > 0, np.minimum(worst, 1 - p.max(axis=1) / 2), 1.0)
    with np.errstate(all="ignore"):
        down, up = (
            np.nan_to_num(np.log(x) - np.log(y)[:, None], neginf=-1e4, posinf=0.0)
            for x, y in ((q, worst), (p, 1 - worst))
        )
    slopes, offsets = down - up, up.sum(axis=0)
    problem = Problem(system.circuit, tuple(worst.tolist()))
    sample = FatalSample(solver, problem, solver.finding(worst, share=0.4))

    def ratios(masks: Masks) -> Floats:
        bits = sparse.csr_array(np.unpackbits(masks, axis=1, count=n, bitorder="little"))
        return np.exp(np.minimum(bits @ slopes + offsets, 600))

    def measure(masks: Masks) -> sparse.csr_array:
        step = max(1, _MOST_CELLS // 4 // len(times))
        parts = [ratios(masks[i : i + step]) @ weights for i in range(0, len(masks), step)]
        return sparse.csr_array(np.concatenate(parts)[:, None])

    sums = sample.tracking(measure, 1, bounded=False)

    def average() -> Figure:
        return figures(scaled(sums(), sample.finding.figure).clip(0, 1))[0]

    with solver.sharing(0.6):
        sample.grow(lambda: within(average(), solver.rel_error))
    if not len(sample.masks):
        known = UNKNOWN if sample.finding.interval[1] else Figure.exactly(0.0)
        return Course(known, known, None)
    # The sample chooses the time, and the peak is estimated afresh, so the choice can't bias it.
    rows = np.unique(
        np.linspace(0, len(sample.masks) - 1, _MOST_CELLS // 4 // len(times)).astype(int)
    )
    top = int((sample.weights()[rows] @ ratios(sample.masks[rows])).argmax())
    return Course(
        average(), solver.finding(q[:, top], p[:, top]).figure, float(f"{times[top]:.9g}")
    )
