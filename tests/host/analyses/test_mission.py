"""The curve, the mean time to failure and the longest mission, against closed forms."""

import math
from dataclasses import replace

import pytest
from reference import system

import isoweight
from isoweight import InputError, ToolError, gl, study
from isoweight_models.laws.formula import TIME, Term, law_of, term
from isoweight_models.systems.system import Component

RATE = 1e-4
TRIPLE = gl.system("atleast(2, a[1..3])", {"a[1..3]": {"rate": RATE}}, time=100)


def triple(hours):
    q = -math.expm1(-RATE * hours)
    return 3 * q**2 - 2 * q**3


def test_two_out_of_three():
    found = study.mission(TRIPLE, target=1e-9)
    assert found.exact
    assert (found.curve[0].time, found.curve[-1].time) == (1, 1000)
    for point in found.curve:
        assert point.unreliability.value == pytest.approx(triple(point.time), rel=1e-12, abs=0)
    assert found.mttf.value == pytest.approx(5 / 6 / RATE, rel=1e-9)
    assert triple(found.longest.value) == pytest.approx(1e-9, rel=1e-9, abs=0)


def test_after_a_failure_it_is_a_series_pair():
    assert study.mission(TRIPLE, failed="a2").mttf.value == pytest.approx(1 / 2 / RATE, rel=1e-9)
    lost = study.mission(TRIPLE, failed="a[1..3]", target=0.5)
    assert (lost.mttf.value, lost.longest.value, lost.curve[0].unreliability.value) == (0, 0, 1)


@pytest.mark.parametrize("shape", [0.2, 1.5, 40])
def test_mean_life_of_a_weibull_series(shape):
    model = gl.system("a1 & a2 & a3", {"a[1..3]": {"weibull": {"shape": shape, "scale": 500}}})
    expected = 500 * 3 ** (-1 / shape) * math.gamma(1 + 1 / shape)
    assert study.mission(model).mttf.value == pytest.approx(expected, rel=1e-9)


def test_mean_life_when_a_rare_path_lives_a_billion_times_as_long():
    laws = {"brief": {"rate": 1}, "lasting": {"rate": 1e-18}, "luck": {"q": 1 - 2.0**-30}}
    found = study.mission(gl.system("brief | (lasting & luck)", laws, time=1))
    assert found.mttf.value == pytest.approx(1 + 1e18 * 2.0**-30, rel=1e-9)


def test_parts_that_never_age_set_a_floor_and_a_ceiling():
    laws = {"a": {"rate": RATE}, "b": {"q": 1e-3}}
    either = study.mission(gl.system("a | b", laws, time=1), target=0.01)
    assert either.mttf.value == either.longest.value == math.inf
    both = study.mission(gl.system("a & b", laws, time=1), target=1e-4)
    assert both.longest.value == 0
    assert both.mttf.value == pytest.approx(0.999 / RATE)


def test_a_system_that_comes_back_up_is_timed_to_its_first_failure():
    model = gl.system("!(a ^ b)", {"a": {"rate": 1}, "b": {"rate": 3}}, time=1)
    found = study.mission(model, target=0.3, rel_error=0.02)
    assert found.mttf.low < 1 / 4 < found.mttf.value * 1.02
    assert found.mttf.high == math.inf  # it ends up working, so no tail can be ruled out
    a, b = (math.exp(-rate * found.longest.value) for rate in (1, 3))
    assert a * (1 - b) + b * (1 - a) == pytest.approx(0.3)
    assert found.longest.value < 0.2
    with pytest.raises(ToolError, match="no exact answer"):
        study.mission(model, method="exact")


def test_a_tested_component_s_mission_ends_at_its_first_peak():
    law = law_of(term("periodic-test", Term(1e-3), Term(100.0), Term(100.0), TIME), "c0")
    model = replace(system([0], lambda b, x: x[0]), components=(Component("c0", law),), time=250)
    found = study.mission(model, target=0.09)
    assert found.mttf is None
    assert found.longest.value == pytest.approx(-math.log(0.91) / 1e-3)


def test_estimate_takes_failed_components_out():
    laws = {"a[1..6]": {"q": 0.01}, "b[1..2]": {"q": 0.2}}
    model = gl.system("tolerates(3, a[1..6]) & (b1 | b2)", laws)
    result = isoweight.estimate(model, failed=["a[1..2]", "b2"])
    # What is left is b1, in series with four of which one may fail.
    works = 0.8 * (0.99**4 + 4 * 0.01 * 0.99**3)
    assert result.unreliability == pytest.approx(1 - works, rel=1e-12, abs=0)
    assert (result.failed, result.components, result.survives) == (("a1", "a2", "b2"), 5, 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"target": 1}, "`target`"), ({"times": [-1]}, "not negative"), ({"times": []}, "`times`")],
)
def test_bad_arguments(options, words):
    with pytest.raises(InputError, match=words):
        study.mission(TRIPLE, **options)


def test_a_model_without_rates_has_no_curve():
    with pytest.raises(InputError, match="depends on time"):
        study.mission(system([0.1], lambda b, x: x[0]))
