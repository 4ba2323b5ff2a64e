"""Sampled analyses: their intervals hold the exact answers, and broken ones are caught."""

from dataclasses import replace

import numpy as np
import pytest
from reference import chances, system, tangle, truth_table

from isoweight import ToolError, study
from isoweight.analyses.sampling import criticality, fatal_sample
from isoweight.analyses.time import lives
from isoweight.estimators.stratified import Stratified
from isoweight_models.laws.basic import Exponential, Fixed, Weibull
from isoweight_models.systems.system import Component

pytestmark = pytest.mark.usefixtures("unsolvable")

MEASURES = ("birnbaum", "criticality", "achievement_worth", "reduction_worth")
QUICK = {"method": "sampled", "rel_error": 0.5, "confidence": 0.9, "workers": 1}


def with_modules(b, x):
    """Two of its units are solved modules, and one of those matters through its false side."""
    return tangle(b, [b.any(x[:2]), b.all([x[2], x[3] ^ 1]), *x[4:]])


def two_way(b, x):
    return b.any([b.all([tangle(b, x), x[0] ^ 1]), b.all([x[0], x[1], x[2], x[3] ^ 1])])


def aged(model, laws):
    named = (Component(c.name, law) for c, law in zip(model.components, laws, strict=True))
    return replace(model, components=tuple(named), time=100)


MODELS = {
    "rare": system(np.geomspace(1e-6, 1e-2, 10), tangle),
    "modules": system(np.geomspace(0.1, 1e-3, 12), with_modules),
    "two-way": system(np.geomspace(0.03, 0.2, 10), two_way),
}
AGEING = aged(
    MODELS["rare"],
    [
        *(Exponential(1e-5 * i) for i in range(1, 8)),
        Weibull(2, 5e3),
        Weibull(0.7, 1e6),
        Fixed(0.01),
    ],
)


def holds(figure, truth):
    return figure.low - 1e-9 * abs(truth) <= truth <= figure.high + 1e-9 * abs(truth)


def importance_coverage(model, runs):
    """The share of runs in which each interval held, and the widest on the top criticality."""
    truth = study.importance(model, patterns=0)
    exact = {row.name: row for row in truth.measures}
    held, widths = [], []
    for seed in range(runs):
        found = study.importance(model, patterns=0, seed=seed, **{**QUICK, "rel_error": 0.1})
        assert not found.exact
        rows = sorted(found.measures, key=lambda row: row.name)
        pairs = [(getattr(x, m), getattr(exact[x.name], m)) for x in rows for m in MEASURES]
        held.append(
            [holds(x, y.value) for x, y in [*pairs, (found.unreliability, truth.unreliability)]]
        )
        widths.append(found.measures[0].criticality.high - found.measures[0].criticality.low)
    return np.mean(held, axis=0), max(widths)


def assert_honest(name, runs, least):
    coverage, width = importance_coverage(MODELS[name], runs)
    assert coverage.mean() >= least
    assert coverage.min() >= least - 0.15 or runs < 10
    assert width < 0.2


@pytest.mark.parametrize("name", MODELS)
def test_importance_intervals_hold(name, either_route):
    assert_honest(name, 3, 0.8)


@pytest.mark.verify
@pytest.mark.parametrize("name", MODELS)
def test_each_importance_interval_holds_as_often_as_it_claims(name, either_route):
    assert_honest(name, 60, 0.87)


def test_the_check_rejects_a_count_that_forgets_what_failures_save(monkeypatch):
    critical = criticality.critical
    monkeypatch.setattr(criticality, "critical", lambda *x: critical(*x[:2], x[2] * [[1], [0]]))
    assert importance_coverage(MODELS["two-way"], 2)[0].min() == 0


def test_the_check_rejects_intervals_that_take_unseen_for_impossible(monkeypatch):
    ends = fatal_sample.proportions
    monkeypatch.setattr(
        fatal_sample, "proportions", lambda s, v, _, *x: np.where(s > 0, ends(s, v, 0.0, *x), 0)
    )
    monkeypatch.setattr(fatal_sample, "_OUT_OF_VIEW", 0)
    monkeypatch.setattr(Stratified, "unexplored", 0.0)
    monkeypatch.setattr("isoweight.analyses.sampling.criticality._MOST_REFINED", 0)
    coverage, _ = importance_coverage(system([1e-9, *[0.01] * 9], tangle), 2)
    assert coverage.min() == 0


def test_a_component_that_never_fails_in_the_sample_still_gets_its_worth():
    model = system([1e-13, *[0.01] * 9], lambda b, x: b.any([b.all(x[:2]), tangle(b, x)]))
    sampled, exact = (
        next(x for x in study.importance(model, method=m, patterns=0).measures if x.name == "c0")
        for m in ("sampled", "exact")
    )
    assert holds(sampled.achievement_worth, exact.achievement_worth.value)
    assert sampled.achievement_worth.high < 2 * sampled.achievement_worth.low


def mission_coverage(runs):
    options = {"times": [0, 1, 10, 30, 100, 1000], "target": 1e-7}
    exact = study.mission(AGEING, **options)
    truths = [*(point.unreliability for point in exact.curve), exact.mttf, exact.longest]
    held = []
    for seed in range(runs):
        found = study.mission(AGEING, seed=seed, **options, **{**QUICK, "rel_error": 0.1})
        figures = [*(point.unreliability for point in found.curve), found.mttf, found.longest]
        assert found.converged
        held.append([holds(x, y.value) for x, y in zip(figures, truths, strict=True)])
    return np.mean(held, axis=0)


def test_mission_intervals_hold():
    assert mission_coverage(2).mean() >= 0.9


@pytest.mark.verify
def test_each_mission_interval_holds_as_often_as_it_claims():
    coverage = mission_coverage(120)
    assert coverage.mean() >= 0.89, coverage
    assert coverage.min() >= 0.83, coverage


def test_a_curve_holds_where_the_risk_moves_to_another_cut():
    """Early on, the risk is all in a pair that plays no part later."""
    logic = system([0] * 10, lambda b, x: b.any([b.all(x[:2]), tangle(b, x)]))
    model = aged(logic, [Fixed(1e-7)] * 2 + [Exponential(1e-3)] * 8)
    times = np.geomspace(1e-3, 100, 6).tolist()
    exact = study.mission(model, times=times).curve
    found = study.mission(model, times=times, method="sampled", rel_error=0.2)
    assert found.converged
    for x, y in zip(found.curve, exact, strict=True):
        assert holds(x.unreliability, y.unreliability.value)


def test_a_mean_life_allows_for_a_long_life_too_rare_to_be_seen(monkeypatch):
    logic = system([0] * 12, lambda b, x: b.all([tangle(b, x[:10]), b.any(x[10:])]))
    model = aged(logic, [*[Exponential(1)] * 10, Fixed(1 - 1e-7), Exponential(1e-8)])
    truth = study.mission(model, times=[1]).mttf.value
    monkeypatch.setattr(lives, "within", lambda *_: True)
    assert holds(study.mission(model, times=[1], **QUICK).mttf, truth)
    monkeypatch.setattr(lives, "_beyond", lambda *_: 0.0)
    assert not holds(study.mission(model, times=[1], **QUICK).mttf, truth)


@pytest.mark.parametrize("name", ["modules", "two-way"])
def test_sampled_reserves_gain_at_least_what_was_asked(name, either_route):
    model = MODELS[name]
    q = model.probabilities()
    parts = chances(q) * truth_table(model.circuit)
    total, order = parts.sum(), sorted(range(len(q)), key=lambda i: -q[i])
    exact = study.reserves(model, target=total / 50)
    found = study.reserves(model, target=total / 50, gain=total / 2, method="sampled")
    assert found.least_tolerance <= exact.tolerance <= found.tolerance <= exact.tolerance + 1
    for row, truth in zip(found.tolerances, exact.tolerances, strict=False):
        assert holds(row.unreliability, truth.unreliability.value)
    last = [found.extra.order.index(x) for x in found.extra.last]
    places = ([j for j, i in enumerate(order) if mask >> i & 1] for mask in range(len(parts)))
    gained = sum(p for p, x in zip(parts, places, strict=True) if (len(x), x) <= (len(last), last))
    assert total / 2 <= gained < total
    assert holds(found.extra.gained, gained)


def test_a_sampled_budget_holds_the_exact_one():
    exact = study.budget(MODELS["rare"], uncertainty="x2")
    found = study.budget(MODELS["rare"], uncertainty="x2", method="sampled")
    assert 0.8 * exact.total.low < found.total.low <= exact.total.low
    assert exact.total.high <= found.total.high < 1.2 * exact.total.high


def test_a_system_far_from_its_envelope_is_left_to_the_strata():
    def fails(b, x):
        return b.all([tangle(b, [x[0] ^ 1, x[1] ^ 1, *x[2:]]), b.parity(x[:2]), x[2]])

    model = aged(system([0] * 10, fails), [Exponential(1e-7)] * 10)
    exact = study.mission(model, times=[100], rel_error=0.5).curve[0].unreliability.value
    (point,) = study.mission(model, times=[100], method="sampled", rel_error=0.1).curve
    assert holds(point.unreliability, exact)
    assert point.unreliability.high < 1.3 * exact


def test_the_result_does_not_depend_on_the_number_of_workers():
    one, three = (study.importance(MODELS["modules"], **{**QUICK, "workers": n}) for n in (1, 3))
    assert repr(one.measures) == repr(three.measures)


def test_with_no_time_to_sample_nothing_is_claimed():
    found = study.importance(MODELS["rare"], method="sampled", max_seconds=1e-9)
    assert not found.converged
    assert found.unreliability[1:] == (0, 1)
    assert all(row.birnbaum.high == row.criticality.high == 1 for row in found.measures)
    with pytest.raises(ToolError, match="no exact answer"):
        study.importance(MODELS["rare"], method="exact", max_seconds=1e-9)
