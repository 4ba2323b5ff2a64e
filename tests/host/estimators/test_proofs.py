import math

import pytest
from hypothesis import given
from reference import brute_force, system, systems

import isoweight
from isoweight.core.problem import Problem
from isoweight.estimators.proofs import at_least_by_cuts, by_wiring, quick_cuts


def problem_of(model):
    return Problem(model.circuit, *model.tails())


@given(model=systems())
def test_the_bounds_hold_for_any_small_system(model):
    problem, truth = problem_of(model), brute_force(model)
    low, high = by_wiring(problem)
    assert max(low, at_least_by_cuts(problem, quick_cuts(problem))) <= truth * (1 + 1e-12)
    assert truth <= high * (1 + 1e-12)


def test_a_wide_or_has_its_cuts_found():
    problem = problem_of(system([1e-9] * 5000, lambda b, x: b.any(x)))
    assert len(quick_cuts(problem)) == 5000


def test_overlapping_rare_cuts_are_bounded_closely():
    model = system([1e-4] * 12, lambda b, x: b.any(b.all(x[i : i + 3]) for i in range(10)))
    cuts = [frozenset(range(i, i + 3)) for i in range(10)]
    for bound in (at_least_by_cuts(problem_of(model), cuts), by_wiring(problem_of(model))[1]):
        assert bound == pytest.approx(brute_force(model), rel=1e-3, abs=0)


def test_a_system_that_is_not_monotone_is_known_to_be_able_to_fail():
    model = system([1e-9, 1e-9, 0.25], lambda b, x: b.all([x[0], x[1], x[2] ^ 1]))
    problem = problem_of(model)
    assert at_least_by_cuts(problem, quick_cuts(problem)) == pytest.approx(
        0.75e-18, abs=0, rel=1e-9
    )


@pytest.mark.parametrize("method", ["conditional", "uniform", "biased", "crude", "splitting"])
def test_a_probability_that_rounds_to_one_is_not_taken_for_certain(method, tmp_path):
    (tmp_path / "m.toml").write_text(
        "time = 1000\n[components]\nseal = { rate = 0.05 }\npump = { q = 0.001 }\n"
        '[system]\nworks = "pump | !seal"\n'
    )
    result = isoweight.estimate(tmp_path / "m.toml", method=method, samples=300_000)
    assert 0 < result.interval[0] <= 1e-3 * math.exp(-50) <= result.interval[1]
    assert not result.exact
    assert "not converged" in result._repr_html_()
