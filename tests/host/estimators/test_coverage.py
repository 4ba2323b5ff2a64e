"""95% intervals hold the true value in at least 93% of seeded runs, stopping rule included."""

from functools import cache

import numpy as np
import pytest
from reference import brute_force, system, tangle

import isoweight
from isoweight.estimators import interval, sampling

RUNS = 300
N = 23


def lone_cut(b, x):
    """Nearly all the risk is one pair of rare failures, behind a crowd of common ones."""
    return b.any([b.at_least(9, x[:-2]), b.all(x[-2:])])


def not_monotone(b, x):
    return b.all([tangle(b, x), b.parity(x[:5]), x[7] ^ 1])


MODELS = {
    "equal": ([0.12] * N, tangle),
    "unequal": (np.geomspace(0.03, 0.3, N), tangle),
    "six decades": (np.geomspace(3e-7, 0.3, N), tangle),
    "lone cut": ([0.01] * (N - 2) + [1e-5, 1e-5], lone_cut),
    "not monotone": (np.geomspace(0.05, 0.2, N), not_monotone),
}
METHODS = ["conditional", "uniform", "biased", "crude", "splitting"]


@cache
def case(name):
    model = system(*MODELS[name])
    return model, brute_force(model)


def trial(name, method, runs=RUNS):
    model, truth = case(name)
    limit = 4_000_000 if method == "splitting" else 40_000
    options = {"rel_error": 0.15, "samples": limit, "confidence": 0.95, "workers": 1}
    results = [isoweight.estimate(model, method=method, seed=s, **options) for s in range(runs)]
    covered = np.mean([r.interval[0] <= truth <= r.interval[1] for r in results])
    return covered, results, truth


@pytest.mark.parametrize("method", METHODS[:4])
def test_coverage_and_the_stated_standard_error(method):
    covered, results, truth = trial("unequal", method)
    assert covered >= 0.93
    assert not any(result.exact for result in results), "nothing was left to chance"
    assert np.median([r.rel_error for r in results]) < 0.3, "covering by being vague"
    errors = np.array([r.unreliability for r in results]) - truth
    stated = np.sqrt(np.mean([r.std_error**2 for r in results]))
    assert errors.std() == pytest.approx(stated, rel=0.15, abs=0)
    assert abs(errors.mean()) < 0.25 * stated


@pytest.mark.verify
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", MODELS)
def test_coverage_of_every_estimator_on_every_model(name, method):
    covered, results, _ = trial(name, method, 200 if method == "splitting" else RUNS)
    assert covered >= 0.93
    assert not any(result.exact for result in results), "nothing was left to chance"
    assert method != "splitting" or np.mean([r.converged for r in results]) > 0.8


def test_the_check_rejects_intervals_that_ignore_what_was_not_seen(monkeypatch):
    monkeypatch.setattr(interval.WeightedMean, "extreme", lambda term, upper: term.mean)
    monkeypatch.setattr(sampling, "at_least_by_cuts", lambda *_: 0.0)
    assert trial("lone cut", "biased", 40)[0] < 0.5
