"""The unavailability of a component whose failures stay hidden until it is tested.

The component is available, failed unnoticed, or under repair. One test and the wait for the next
make a matrix of transition probabilities, and many periods are its power. No entry is found by
subtraction from 1, so small probabilities keep their digits.
"""

import math

Matrix = list[list[float]]


def instant_repair(rate: float, interval: float, first: float, hours: float) -> float:
    """Each test takes no time and leaves the component as good as new."""
    # At the very instant of a test, it has not yet renewed the component.
    age = hours if hours <= first else (hours - first) % interval or interval
    return -math.expm1(-rate * age)


def instant_test(rate: float, repair: float, interval: float, first: float, hours: float) -> float:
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
) -> float:
    """Tests take time, can break the component and can miss a failure. Repairs can fail."""
    if duration > interval:
        raise ValueError("a test lasts longer than the interval between tests")
    if hours <= first:
        return -math.expm1(-rate * hours)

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
    elapsed, since = divmod(hours - first, interval)
    periods = int(elapsed)
    state = running(first)[:1]
    period = _product(test, running(interval - duration))
    while periods:
        state = _product(state, period) if periods & 1 else state
        period = _product(period, period)
        periods >>= 1
    if since > duration:
        _, hidden, in_repair = _product(_product(state, test), running(since - duration))[0]
        return min(1.0, hidden + in_repair)
    available, hidden, in_repair = state[0]
    tested = testing(since)[1] if available_in_test else 1
    return min(1.0, available * tested + hidden + in_repair * sum(running(since)[2][1:]))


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
