"""Sampled intervals cover as often as they claim, and the check notices when they don't."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from isoweight.hierarchy import Hierarchy, analyse, analysis, relay_sampling
from isoweight.hierarchy.plan import PacketBudget
from isoweight.hierarchy.sampling import mean_interval, sample_counts, share_intervals
from isoweight_models.errors import ToolError
from isoweight_models.laws.basic import Exponential, Fixed

RUNS, LEVEL, SAMPLES = 100, 0.9, 2000
FEWEST = binom.ppf(1e-4, RUNS, LEVEL)


def covered(sampled, truth):
    """For the mean and for each count: how many runs held the truth."""
    exact = analyse(truth)
    values = [exact.mean.value, *exact.distribution]
    held = np.zeros(len(values))
    for seed in range(RUNS):
        counts = sample_counts(sampled, 0, SAMPLES, seed)
        intervals = [mean_interval(counts, LEVEL), *share_intervals(counts, SAMPLES, LEVEL)]
        held += [low <= x <= high for x, (low, high) in zip(values, intervals, strict=True)]
    return held


@pytest.mark.parametrize("seed", range(3))
def test_intervals_cover(seed, random_hierarchy):
    hierarchy = random_hierarchy(seed, 12, 0.1)
    assert FEWEST <= covered(hierarchy, hierarchy).min() < RUNS


def test_a_sampler_that_ignores_partial_states_is_caught(random_hierarchy):
    truth = random_hierarchy(0, 12, 0.1)
    broken = Hierarchy("plain", tuple(replace(x, states=()) for x in truth.elements))
    assert covered(broken, truth).min() < FEWEST


@pytest.fixture
def meshed(homed, monkeypatch):
    """A network with its exact answers, and budgets that it doesn't fit."""

    def meshed(law, **options):
        hierarchy = homed([(i, (i + 1) % 30, (i + 3) % 30) for i in range(30)], law, Fixed(0))
        truth = analyse(hierarchy, **options)
        for method in ("auto", "exact"):
            monkeypatch.setitem(analysis._BUDGETS, method, PacketBudget(100, 1 << 30, 1 << 24))
        return hierarchy, truth

    return meshed


@pytest.mark.parametrize("method", ["relays", "sampled"])
def test_a_mesh_too_large_is_sampled_and_its_rare_risk_is_found(meshed, method, monkeypatch):
    hierarchy, truth = meshed(Fixed(1e-7))
    if method == "sampled":
        monkeypatch.setattr(relay_sampling, "_MOST_CASES", 10)
    result = analyse(hierarchy, samples=1000)
    assert (result.exact, result.converged, result.method) == (False, True, method)
    assert "60 meshed elements under 'root'" in result.notices[0]
    assert result.unreliability == pytest.approx(30e-21, rel=0.02, abs=0)
    assert result.distribution[29] == 0 < truth.distribution[29]
    assert result.distribution_intervals[29][1] > truth.distribution[29]
    assert result.mean.low < result.mean.value
    with pytest.raises(ToolError, match="no exact answer"):
        analyse(hierarchy, method="exact")


@pytest.mark.verify
def test_a_sampled_curve_and_life_hold_the_truth(meshed):
    options = {"time": 10, "times": [1, 100], "needs": 29}
    hierarchy, truth = meshed(Exponential(1e-3), **options)
    result = analyse(hierarchy, rel_error=0.1, **options)
    assert result.mttf.low < truth.mttf.value < result.mttf.high
    for found, true in zip(result.curve, truth.curve, strict=True):
        assert found.unreliability.low < true.unreliability.value < found.unreliability.high
