import numpy as np
import pytest
from scipy import stats

from isoweight.core.batch import Tally
from isoweight.estimators.allocation import Allocation
from isoweight.estimators.interval import WeightedMean, bounds


def hits(count, draws, mass=1.0):
    return WeightedMean(mass, Tally(draws, draws, count, count, count, count), 1.0, 1.0)


@pytest.mark.parametrize("count", [0, 1, 3, 50, 5000, 9997, 10_000])
@pytest.mark.parametrize("confidence", [0.95, 0.997])
def test_one_stratum_gives_the_clopper_pearson_interval(count, confidence):
    found = bounds([hits(count, 10_000)], confidence)
    expected = stats.binomtest(count, 10_000).proportion_ci(confidence)
    width = expected.high - expected.low
    assert found.low <= expected.low + 0.002 * width
    assert found.high >= expected.high - 0.002 * width
    assert found.high - found.low < (1.1 if count == 9997 else 1.02) * width


def test_no_hits_is_not_no_risk_however_small_the_mass():
    found = bounds([hits(0, 1000, 1e-250)], 0.95)
    assert found.high == pytest.approx(3.69e-253, rel=0.01, abs=0)


def test_a_heavy_hitless_stratum_widens_a_well_known_one():
    found = bounds([hits(50_000, 100_000, 1e-9), hits(0, 1000, 1e-6)], 0.95)
    assert found.high >= 0.5e-9 + 3.6e-9
    assert found.low == pytest.approx(0.497e-9, rel=1e-3, abs=0)


def test_a_generator_s_stated_bias_widens_both_ends():
    tally = Tally(10**8, 10**8, 10**6, 1e6, 1e6, 1e6, relative_bias=0.1, absolute_bias=0.001)
    found = bounds([WeightedMean(1.0, tally, 1.0, 1.0)], 0.95)
    assert (found.low, found.high) == pytest.approx((0.008, 0.012), rel=0.01)


def allocation(size):
    mass, deviation = np.array([1e-2, 1e-3, 1e-4, 1e-20]), np.array([0.05, 0.2, 0.5, 0.5])
    return Allocation(mass, np.array(size), np.zeros(4), deviation, np.ones(4), 1, 2, 0.997)


def test_samples_go_in_proportion_to_mass_times_deviation():
    plan = allocation([np.inf] * 4).within(1e7, 1e-300)
    assert plan.chains / plan.cost == pytest.approx([10 / 15, 4 / 15, 1 / 15, 0], abs=1e-4)
    assert 0.99e7 < plan.cost <= 1e7


def test_a_stratum_smaller_than_its_share_is_enumerated():
    plan = allocation([1e5, np.inf, np.inf, 1]).within(1e7, 1e-300)
    assert list(plan.enumerate) == [True, False, False, False]
    assert plan.chains[1] / plan.chains[2] == pytest.approx(4, rel=1e-3)
