"""The longest mission of systems whose risk can fall again, against a search of every hour."""

import math
from dataclasses import replace

import pytest
from reference import chances, system, tangle, truth_table

from isoweight import study
from isoweight_models.laws.basic import Exponential
from isoweight_models.laws.formula import TIME, Term, law_of, term
from isoweight_models.systems.system import Component

pytestmark = pytest.mark.usefixtures("unsolvable")

SAMPLED = {"method": "sampled", "rel_error": 0.1, "workers": 1}


def formula(operation, *numbers):
    return law_of(term(operation, *(Term(float(x)) for x in numbers), TIME), "c")


def periodic(*numbers):
    return formula("periodic-test", *numbers)


def built(fails, laws):
    components = tuple(Component(f"c{i}", law) for i, law in enumerate(laws))
    return replace(system([0] * len(laws), fails), components=components, time=1000)


def first_hour_over(model, target, hours=range(1000)):
    table = truth_table(model.circuit)
    return next(t for t in hours if chances(model.probabilities(t)) @ table > target)


def longest(model, target, **settings):
    return study.mission(model, target=target, times=[1], **settings).longest


def test_an_hour_s_outage_for_a_test_ends_the_mission():
    law = periodic(1e-6, 0, 0.1, 720, 5000, 0, 1, 0, 1, 0)
    assert longest(built(lambda b, x: x[0], [law]), 0.5).value == pytest.approx(5000)


@pytest.mark.parametrize("law", [periodic(1e-4, 168, 100), periodic(1e-4, 0.1, 168, 100)])
@pytest.mark.parametrize("target", [3e-4, 1e-3])
def test_the_first_peak_to_pass_the_target_is_found_among_many(law, target):
    model = built(lambda b, x: b.all(x), [law, Exponential(2e-6)])
    peak = first_hour_over(model, target, range(100, 10**5, 168))
    hour = first_hour_over(model, target, range(peak - 168, peak + 1))
    assert hour - 1 <= longest(model, target).value <= hour


@pytest.mark.parametrize("stagger", [0, 50])
def test_sampling_does_not_step_over_the_peaks(stagger):
    """Tests just before the mission's end and its multiples make the risk look small at each."""
    model = built(tangle, [periodic(1e-4, 1000, 990 - stagger * i) for i in range(10)])
    table = truth_table(model.circuit)
    target = chances(model.probabilities(450)) @ table * 1.0001
    found = longest(model, target, **SAMPLED)
    assert 350 < found.low <= 451
    assert 450 <= found.high < 600


def test_where_tests_take_turns_the_sampled_interval_still_holds():
    model = built(tangle, [periodic(1e-4, 1000, 100 * (i + 1)) for i in range(10)])
    target = chances([-math.expm1(-0.095)] * 10) @ truth_table(model.circuit)
    found = longest(model, target, **SAMPLED)
    assert longest(model, target).value == found.high == math.inf
    assert math.isnan(found.value)


def test_sampling_finds_an_early_hump_of_a_system_that_is_not_monotone():
    laws = [*[Exponential(0.01)] * 10, Exponential(0.02)]
    model = built(lambda b, x: b.all([tangle(b, x[:10]), x[10] ^ 1]), laws)
    hour, found = first_hour_over(model, 0.01), longest(model, 0.01, **SAMPLED)
    assert hour / 2 < found.low <= hour
    assert hour - 1 <= found.high < 3 * hour


def test_a_linear_law_is_sampled_although_it_holds_only_for_a_while():
    model = built(tangle, [formula("mul", 1e-5)] * 10)
    found = longest(model, 1e-5, **SAMPLED)
    assert found.low <= longest(model, 1e-5).value <= found.high < 1.3 * found.low
