"""Every component's slope, from a device that holds only the system's hard part."""

import numpy as np

from isoweight.analyses.context import Context
from isoweight.analyses.sampling.criticality import Slopes, sample_slopes
from isoweight.analyses.sampling.fatal_sample import figures
from isoweight.core.problem import Problem
from isoweight.core.result import Finding
from isoweight.estimators.device_part import lifting
from isoweight.exact.collapse import Collapse


def slopes_through(context: Context, collapse: Collapse, whole: Problem) -> Slopes:
    """The chain rule, on each figure's value and on the ends of its interval."""
    inner = sample_slopes(context, collapse.problem(whole), Finding("none"))
    risk = lifting(collapse, whole)(inner.unreliability)
    outside, through, factor = collapse.sway(np.array(whole.q), np.array(whole.p))
    down = np.array([inner.unreliability.unreliability, *inner.unreliability.interval])
    absolute = np.array([outside.at(x) for x in down])
    inside = factor != 0
    absolute[:, inside] = np.array(inner.absolute).T[:, through][:, inside] * factor[inside]
    absolute[1:].sort(axis=0)
    value, low, high = risk.figure
    with np.errstate(all="ignore"):
        ends = np.where(absolute[1:] == 0, 0.0, [absolute[1:] / low, absolute[1:] / high])
        relative = np.array([absolute[0] / value, ends.min(axis=(0, 1)), ends.max(axis=(0, 1))])
    return Slopes(risk, figures(absolute), figures(relative), inner.converged)
