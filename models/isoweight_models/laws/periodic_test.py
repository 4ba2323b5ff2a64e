"""The unavailability of a component whose failures stay hidden until it is tested.

The component is available, failed unnoticed, or under repair. One test and the wait for the next
make a matrix of transition probabilities, and many periods are its power. No entry is found by
subtraction from 1, so small probabilities keep their digits.
"""

import math
from fractions import Fraction

Matrix = list[list[float]]
Tails = tuple[float, float]
"""The probability of being down, and that of being up."""

_SAME_INSTANT = 8
"""Times this many units in the last place apart differ by rounding alone."""


def instant_repair(rate: float, interval: float, first: float, hours: float) -> Tails:
    """Each test takes no time and leaves the component as good as new."""
    # At the very instant of a test, it has not yet renewed the component.
    place = _place(interval, first, 0, hours)
    return _aged(rate, hours if place is None else place[1] or interval)


def instant_test(rate: float, repair: float, interval: float, first: float, hours: float) -> Tails:
    """Each test takes no time and finds any failure, whose repair then begins."""
    return complete(rate, 0, repair, interval, first, 0, 0, 1, 1, 0, hours)


def complete(
    rate: float,
    rate_in_test: float,
    repair: float,
    interval: float,
    first: float,
    test_breaks: float,
    duration: float,
    available_in_test: float,
    coverage: float,
    bad_restart: float,
    hours: float,
) -> Tails:
    """Tests take time, can break the component and can miss a failure. Repairs can fail."""
    if duration > interval:
        raise ValueError("a test lasts longer than the interval between tests")
    if (place := _place(interval, first, duration, hours)) is None:
        return _aged(rate, hours)

    def running(span: float) -> Matrix:
        available = [math.exp(-rate * span), -math.expm1(-rate * span), 0]
        return [available, [0, 1, 0], _repairing(rate, repair, bad_restart, span)]

    def testing(span: float) -> tuple[float, float]:
        """The chances that a component which entered a test is whole, and broken, after `span`."""
        whole = (1 - test_breaks) * math.exp(-rate_in_test * span)
        return whole, test_breaks - (1 - test_breaks) * math.expm1(-rate_in_test * span)

    whole, broken = testing(duration)
    test = [
        [whole, broken * (1 - coverage), broken * coverage],
        [0, 1 - coverage, coverage],
        _repairing(rate, repair, bad_restart, duration),
    ]
    periods, since = place
    state = running(first)[:1]
    period = _product(test, running(interval - duration))
    while periods:
        state = _product(state, period) if periods & 1 else state
        period = _product(period, period)
        periods >>= 1
    if since > duration:
        state = _product(_product(state, test), running(since - duration))
    available, hidden, in_repair = state[0]
    if since > duration or not duration:  # a test that takes no time has not yet begun
        return min(1.0, hidden + in_repair), available
    up, down = testing(since) if available_in_test else (0, 1)
    mended, *unmended = running(since)[2]
    q = available * down + hidden + in_repair * sum(unmended)
    return min(1.0, q), available * up + in_repair * mended


def _aged(rate: float, hours: float) -> Tails:
    return -math.expm1(-rate * hours), math.exp(-rate * hours)


def _place(
    interval: float, first: float, duration: float, hours: float
) -> tuple[int, float] | None:
    """Whole periods since the first test, and the time since the last began. None up to the first.

    A binary remainder would miss the instant of a test whose period is 350.4 h, say. So the times
    are taken as the decimals that they print as, and what rounding is left is forgiven.
    """
    rounding = _SAME_INSTANT * math.ulp(hours)
    if hours <= first + rounding:
        return None
    period, start, now = (Fraction(repr(float(x))) for x in (interval, first, hours))
    periods, rest = divmod(now - start, period)
    since = float(rest)
    if since <= rounding:
        return periods, 0.0
    if period - rest <= rounding:
        return periods + 1, 0.0
    return periods, duration if abs(since - duration) <= rounding else since


def _repairing(rate: float, repair: float, bad_restart: float, span: float) -> list[float]:
    """Where a component under repair is after `span`. Once repaired, it can fail again."""
    gap = abs(repair - rate)
    window = -math.expm1(-gap * span) / gap if gap else span
    available = (1 - bad_restart) * repair * math.exp(-min(rate, repair) * span) * window
    return [available, max(0, -math.expm1(-repair * span) - available), math.exp(-repair * span)]


def _product(left: Matrix, right: Matrix) -> Matrix:
    rows = [[sum(row[k] * right[k][j] for k in range(3)) for j in range(3)] for row in left]
    # Rounding would otherwise compound over millions of periods.
    return [[x / sum(row) for x in row] for row in rows]
