"""Exact importance and the likeliest fatal patterns, against brute force."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from reference import chances, system, systems, tangle, truth_table, with_probabilities

from isoweight import InputError, study
from isoweight.analyses.cuts import min_cuts
from isoweight.analyses.solver import Solver


def risk(table, q, i=None, state=None):
    return float(chances([state if j == i else x for j, x in enumerate(q)]) @ table)


def assert_measures(model, found):
    q, table = model.probabilities(), truth_table(model.circuit)
    total = risk(table, q)
    assert len(found.measures) == len(q)
    for row in found.measures:
        i = int(row.name[1:])
        down, up = risk(table, q, i, 1), risk(table, q, i, 0)
        assert row.birnbaum.value == pytest.approx(down - up, rel=1e-9, abs=1e-13 * (down + up))
        if total:
            assert row.criticality.value == pytest.approx(1 - up / total, rel=1e-9, abs=1e-12)
            assert row.achievement_worth.value == pytest.approx(down / total, rel=1e-11, abs=0)
            assert row.reduction_worth.value == pytest.approx(total / up if up else math.inf)
        else:
            assert not math.isfinite(row.criticality.value)


@given(systems())
def test_measures_are_those_of_brute_force(model):
    assert_measures(model, study.importance(model, patterns=0))


@given(model=systems())
def test_so_are_those_from_decision_diagrams(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("isoweight.exact.conditioning._MOST_COST", 0)
        assert_measures(model, study.importance(model, patterns=0))


def test_a_deep_diagram_with_a_negation(unsolvable):
    model = system(np.geomspace(1e-5, 0.3, 13), lambda b, x: tangle(b, [*x[:-1], x[-1] ^ 1]))
    assert Solver(model).modules.uses_diagrams
    found = study.importance(model)
    assert_measures(model, found)
    assert found.measures[-1].name == "c12"
    assert found.measures[-1].birnbaum.value < 0


def test_a_slope_far_below_the_risk_keeps_its_digits():
    model = system([0.1, 1e-30, 1e-40], lambda b, x: b.any([x[0], b.all(x[1:])]))
    slopes = {x.name: x.birnbaum.value for x in study.importance(model).measures}
    assert slopes == pytest.approx({"c0": 1, "c1": 0.9e-40, "c2": 0.9e-30}, rel=1e-12, abs=0)


def test_an_infinite_worth_is_infinite_in_json_too():
    found = study.importance(system([0.1, 0.2, 0.3], lambda b, x: b.all([x[0], b.any(x[1:])])))
    assert found.measures[0].reduction_worth.value == math.inf
    stored = json.loads(found.to_json(), parse_constant=pytest.fail)
    assert stored["format"] == 1
    assert stored["measures"][0]["reduction_worth"]["value"] == "Infinity"


def test_a_failed_component_s_worth_is_that_of_its_repair():
    model = system([0.1] * 3, lambda b, x: b.at_least(2, x))
    found = study.importance(model, failed="c1")
    repair = next(x for x in found.measures if x.name == "c1")
    assert found.unreliability.value == pytest.approx(0.19)
    assert repair.reduction_worth.value == pytest.approx(19)
    assert {x.failures for x in found.patterns} == {("c0",), ("c2",)}
    with pytest.raises(InputError, match="`failed`: unknown component 'c9'"):
        study.importance(model, failed="c9")


def minimal_cuts(model):
    """Each one's probability, by its names."""
    q, table = model.probabilities(), truth_table(model.circuit)
    sure = sum(1 << i for i, x in enumerate(q) if x == 1)
    fixed = sum(1 << i for i, x in enumerate(q) if x in (0, 1))
    cuts = []
    for mask in range(len(table)):
        if not mask & fixed and table[mask | sure] and all(cut & ~mask for cut in cuts):
            cuts.append(mask)
    members = ([i for i in range(len(q)) if cut >> i & 1] for cut in cuts)
    return {tuple(f"c{i}" for i in cut): math.prod(q[i] for i in cut) for cut in members}


def assert_likeliest(model, listed, wanted):
    cuts = minimal_cuts(model)
    best = sorted(cuts.values(), reverse=True)[:wanted]
    assert [x.probability for x in listed] == pytest.approx(best, rel=1e-7, abs=0)
    assert [cuts[x.failures] for x in listed] == pytest.approx(best, rel=1e-7, abs=0)
    assert len({x.failures for x in listed}) == len(listed)


@given(systems())
def test_patterns_are_the_likeliest_minimal_cuts(model):
    found = study.importance(model, patterns=6)
    assert_likeliest(model, found.patterns, 6)
    assert found.proved == len(found.patterns)


@given(model=systems())
def test_so_are_those_that_maxsat_finds(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(min_cuts, "_MOST_TAGGED", 0)
        assert_likeliest(model, study.importance(model, patterns=6).patterns, 6)


def test_many_patterns_of_overlapping_votes():
    model = system(np.geomspace(1e-3, 0.3, 10), tangle)
    assert_likeliest(model, study.importance(model, patterns=40).patterns, 40)


def test_a_search_out_of_time_lists_true_cuts_and_says_that_they_are_not_proved(monkeypatch):
    monkeypatch.setattr(min_cuts, "_MOST_TAGGED", 0)
    monkeypatch.setattr(min_cuts, "_SEARCH_SECONDS", 0)
    model = with_probabilities(system([0] * 12, tangle).circuit, np.geomspace(1e-3, 0.3, 12))
    found = study.importance(model, patterns=60)
    assert found.proved < len(found.patterns)
    assert {x.failures for x in found.patterns} <= minimal_cuts(model).keys()
    assert "likelier ones may exist" in found.notices[0]
