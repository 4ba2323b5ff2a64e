import numpy
import pytest
from scipy.linalg import expm

from isoweight_models.laws import periodic_test


def markov(rate, repair, interval, first, hours):
    """Available, failed unnoticed and under repair, stepped from test to test."""
    generator = numpy.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    state, now, due = numpy.array([1.0, 0, 0]), 0, first
    while due < hours:
        available, hidden, in_repair = state @ expm(generator * (due - now))
        state, now, due = numpy.array([available, 0, hidden + in_repair]), due, due + interval
    return (state @ expm(generator * (hours - now)))[1:].sum()


@pytest.mark.parametrize("repair", [0, 1e-4, 1e-3, 0.05])
@pytest.mark.parametrize("hours", [0, 30, 50, 51, 150, 1234.5])
def test_agrees_with_the_markov_chain(repair, hours):
    arguments = (1e-3, repair, 100, 50, hours)
    assert periodic_test.instant_test(*arguments)[0] == pytest.approx(
        markov(*arguments), rel=1e-10, abs=0
    )


def test_a_tiny_rate_keeps_its_digits_over_many_periods():
    q, _ = periodic_test.instant_test(1e-18, 1e3, 10, 0, 1e12 + 5)
    assert q == pytest.approx(5e-18, rel=1e-9, abs=0)


def test_a_component_is_down_while_a_test_takes_it_out():
    schedule = (0, 0, 0.1, 100, 50, 0, 10)
    down = [periodic_test.complete(*schedule, 0, 1, 0, hours)[0] for hours in (45, 55, 65, 155)]
    assert down == [0, 1, 0, 1]
