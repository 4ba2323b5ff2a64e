import math

import numpy as np
import pytest
from hypothesis import given, settings
from reference import brute_force, by_failures, circuits, system, systems, tangle, truth_table
from reference import with_probabilities as weighted
from scipy import stats

import isoweight
from isoweight.estimators import routes
from isoweight.exact import conditioning
from isoweight.exact.algebra import PROBABILITY
from isoweight.exact.building import build_diagram
from isoweight.exact.exact import Decomposition
from isoweight.exact.likely_cuts import likely_cuts
from isoweight.exact.modules import decompose
from isoweight.exact.small_diagram import small_diagram
from isoweight.exact.survival import prove_survival


def fewest_fatal(circuit):
    fatal = np.flatnonzero(truth_table(circuit))
    return int(np.bitwise_count(fatal).min(initial=circuit.inputs + 1))


@settings(max_examples=200)
@given(systems(most_inputs=12))
def test_exact_matches_brute_force(model):
    result = isoweight.estimate(model, method="exact")
    parts = by_failures(model)
    assert result.exact
    assert result.unreliability == pytest.approx(parts.sum(), rel=1e-12, abs=0)
    assert result.survives == fewest_fatal(model.circuit) - 1
    for row in result.strata:
        assert row.contribution == pytest.approx(parts[row.failures], rel=1e-12, abs=0)


@pytest.mark.parametrize("build", [small_diagram, lambda *x: build_diagram(*x, lambda: None)])
@given(model=systems(most_inputs=12))
def test_a_diagram_of_each_module_matches_brute_force(build, model):
    for module in decompose(model.circuit):
        if module.circuit.gates:
            q = model.probabilities()[: module.circuit.inputs]
            diagram = build(module.circuit, 10_000)
            down, up = diagram.evaluate(
                [(np.array([x]), np.array([1 - x])) for x in q], PROBABILITY
            )
            assert down[0] == pytest.approx(brute_force(weighted(module.circuit, q)), 1e-12, 0)
            assert down[0] + up[0] == pytest.approx(1)


@settings(max_examples=150)
@given(model=systems(most_inputs=12))
def test_the_remainder_has_the_same_answer(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(conditioning, "_MOST_COST", 0)
        modules = Decomposition(model.circuit)
    if not modules.solved:
        rest = modules.remainder(model.probabilities())
        assert brute_force(weighted(rest.circuit, rest.q)) == pytest.approx(
            brute_force(model), rel=1e-9, abs=0
        )
        assert rest.circuit.monotone or not model.circuit.monotone


def test_components_that_always_appear_together_become_one_module():
    def fails(b, x):
        return b.at_least(2, [b.any([x[0], x[1], x[2]]), b.any([x[0], x[1], x[3]]), x[4]])

    assert (0, 1) in [module.units for module in decompose(system([0.1] * 5, fails).circuit)]


def test_k_out_of_n_is_closed_form_at_any_size():
    model = system([1e-4] * 2000, lambda b, x: b.at_least(40, x))
    result = isoweight.estimate(model, method="sampled")
    assert (result.route, result.exact, result.survives) == ("structure", True, 39)
    assert result.unreliability == pytest.approx(stats.binom.sf(39, 2000, 1e-4), rel=1e-10, abs=0)


def test_subsystems_with_shared_processors_need_no_diagram():
    def fails(b, x):
        return b.any(b.at_least(3, x[:4] + x[start : start + 30]) for start in (4, 34, 64))

    result = isoweight.estimate(system([0.001] * 94, fails), method="sampled")
    shared = np.arange(5)
    one_down = stats.binom.sf(2 - shared, 30, 0.001)
    expected = stats.binom.pmf(shared, 4, 0.001) @ (1 - (1 - one_down) ** 3)
    assert result.route == "structure"
    assert result.unreliability == pytest.approx(expected, rel=1e-9, abs=0)


def test_out_of_nodes_exact_refuses_and_auto_samples(monkeypatch):
    model = system([0.05] * 21, tangle)
    monkeypatch.setitem(routes.DIAGRAM_NODES, "auto", 50)
    monkeypatch.setitem(routes.DIAGRAM_NODES, "exact", 50)
    with pytest.raises(isoweight.ToolError, match="more than 50 nodes"):
        isoweight.estimate(model, method="exact")
    result = isoweight.estimate(model)
    assert result.method == "sampled"
    assert result.interval[0] <= brute_force(model) <= result.interval[1]


def test_out_of_time_exact_refuses():
    with pytest.raises(isoweight.ToolError, match="no exact answer"):
        isoweight.estimate(system([0.05] * 200, tangle), method="exact", max_seconds=1e-6)


@given(circuits(most_inputs=10))
def test_the_survival_proof_is_right_and_tight(circuit):
    survives, cut = prove_survival(circuit, -1, 10**6)
    assert survives == fewest_fatal(circuit) - 1
    if survives < circuit.inputs:
        assert len(cut) == survives + 1
        assert circuit.fails(sum(1 << i for i in cut))


@given(circuits(most_inputs=10))
def test_a_proof_cut_short_is_still_right(circuit):
    assert prove_survival(circuit, -1, 1).survives < fewest_fatal(circuit)


@given(circuits(monotone=True))
def test_likely_cuts_are_fatal(circuit):
    for cut in likely_cuts(circuit, np.geomspace(0.1, 1e-4, circuit.inputs)):
        assert circuit.fails(sum(1 << i for i in cut))


def test_likely_cuts_find_a_cut_that_hides_behind_a_crowd():
    model = system([0.01] * 50, lambda b, x: b.any([b.at_least(3, x[:44]), b.all(x[44:])]))
    assert frozenset(range(44, 50)) in likely_cuts(model.circuit, model.probabilities())


def test_a_system_that_cannot_fail_has_no_risk():
    result = isoweight.estimate(system([0.1, 0.2], lambda b, x: b.all([x[0], x[0] ^ 1])))
    assert (result.interval, result.exact, result.survives) == ((0, 0), True, 2)
    assert math.fsum(row.mass for row in result.strata) == pytest.approx(1)
