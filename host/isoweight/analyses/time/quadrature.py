"""The area under a falling reliability curve, from few points.

A large network's curve is dear to evaluate and drops like a cliff, so the points go where it drops.
"""

from collections.abc import Callable

import numpy as np

from isoweight.core.strata import Floats
from isoweight.core.times import CHEBYSHEV, chebyshev_weights

_PANEL = 2.0
_HALVINGS = 24


def area(
    reliability: Callable[[Floats], Floats],
    log_early: float,
    log_late: float,
    tolerance: float = 1e-7,
) -> float:
    """From 0 to exp(`log_late`). Before exp(`log_early`), next to nothing has failed.

    `tolerance` is the relative error allowed to a rule of half the order that is used.
    """
    logs = np.arange(log_early - 24, log_late + _PANEL, _PANEL)
    times = np.exp(logs)
    values = reliability(times)
    allowed = tolerance * (times * values).max()
    # The curve falls, so a panel whose ends are close enough needs no points between them.
    flat = np.diff(times) * -np.diff(values) <= allowed / 100
    total = times[0] * values[0] + (np.diff(times) * (values[:-1] + values[1:]) / 2)[flat].sum()
    starts, width = logs[:-1][~flat], _PANEL
    fine, coarse = chebyshev_weights(CHEBYSHEV), chebyshev_weights(CHEBYSHEV[::2])
    for left in reversed(range(_HALVINGS)):
        if not len(starts):
            break
        times = np.exp(starts[:, None] + width * (CHEBYSHEV + 1) / 2)
        heights = times * reliability(times.ravel()).reshape(times.shape) * width / 2
        areas = heights @ fine
        rough = np.abs(areas - heights[:, ::2] @ coarse) > (allowed if left else np.inf)
        total += areas[~rough].sum()
        width /= 2
        starts = np.concatenate((starts[rough], starts[rough] + width))
    return float(total)
