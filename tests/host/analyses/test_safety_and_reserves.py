"""Dangerous states, reserves and the error budget, against brute force."""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from reference import EXAMPLES, chances, circuits, system, systems, truth_table, with_probabilities

import isoweight
from isoweight import InputError, gl, study
from isoweight.analyses import budget
from isoweight.analyses.cuts import performance

Q = [0.01, 0.2, 0.05, 0.1, 0.003, 0.07, 0.15]
MODEL = system(Q, lambda b, x: b.at_least(3, x))
SPEEDS = [2.5, 2.5, 0.1, 0.2, 4, 1.125, 2.5]
PERFORMANCE = {f"c{i}": x for i, x in enumerate(SPEEDS)}
STATES = [{i for i in range(len(Q)) if mask >> i & 1} for mask in range(1 << len(Q))]


def probability(holds, q=Q):
    return math.fsum(p for p, down in zip(chances(q), STATES, strict=True) if holds(down))


def left(down):
    return sum(Fraction(str(x)) for i, x in enumerate(SPEEDS) if i not in down)


@pytest.mark.parametrize("exactly", [False, True])
@pytest.mark.parametrize("failed", [(), "c1"])
def test_listed_vectors(exactly, failed):
    vectors = [{0, 1}, {1, 2, 3}, {4}]
    found = study.safety(
        MODEL, dangerous=["c0,c1", "c[1..3]", ["c4"]], exactly=exactly, failed=failed
    )
    q = [1 if failed and i == 1 else x for i, x in enumerate(Q)]
    expected = probability(lambda x: any(v == x if exactly else v <= x for v in vectors), q)
    assert found.danger.value == pytest.approx(expected, rel=1e-12, abs=0)
    if exactly:
        assert sum(x.probability for x in found.vectors) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_inverse_model_is_connected_in_just_the_dangerous_states():
    inverse = study.dangerous_system(MODEL, dangerous=["c0,c1", "c4"], exactly=True)
    for down in STATES:
        (graph,) = gl.evaluate(inverse, [f"c{i}" for i in down]).graphs
        assert graph.works == (down in ({0, 1}, {4}))


@pytest.mark.parametrize("minimum", ["0.1", "7.8", "7.8001", "12.925"])
@pytest.mark.parametrize("failed", [(), "c4"])
def test_performance_by_the_groups_and_by_the_circuit(minimum, failed):
    q = [1 if failed and i == 4 else x for i, x in enumerate(Q)]
    expected = probability(lambda down: left(down) < Fraction(minimum), q)
    stated = {"performance": PERFORMANCE, "minimum": minimum}
    assert study.safety(MODEL, failed=failed, **stated).danger.value == pytest.approx(
        expected, rel=1e-9, abs=0
    )
    circuit = isoweight.estimate(study.dangerous_system(MODEL, **stated), failed=failed)
    assert circuit.unreliability == pytest.approx(expected, rel=1e-9, abs=0)


def test_vectors_and_performance_together():
    found = study.safety(MODEL, dangerous=["c2"], performance=PERFORMANCE, minimum=8)
    assert found.danger.value == pytest.approx(
        probability(lambda x: 2 in x or left(x) < 8), rel=1e-9, abs=0
    )


def test_rounded_performances_bracket_the_truth(monkeypatch):
    monkeypatch.setattr(performance, "_MOST_LEVELS", 12)
    monkeypatch.setattr(performance, "_STEPS", 25)
    stated = {"performance": PERFORMANCE, "minimum": 7.8}
    danger = study.safety(MODEL, **stated).danger
    assert danger.low < probability(lambda x: left(x) < Fraction("7.8")) < danger.high
    rows = study.reserves(MODEL, **stated).affordable
    assert not all(row.patterns.exact for row in rows)
    for row in rows:
        count = sum(len(x) == row.failures and left(x) >= Fraction("7.8") for x in STATES)
        assert row.patterns.low <= count <= row.patterns.high


def test_patterns_that_the_spare_performance_allows():
    found = study.reserves(MODEL, performance=PERFORMANCE, minimum=6)
    allowed = [down for down in STATES if left(down) >= 6]
    assert found.spare == 6.925
    assert sum(row.patterns.value for row in found.affordable) == len(allowed)
    for row in found.affordable:
        these = [down for down in allowed if len(down) == row.failures]
        assert (row.patterns.value, row.possible) == (len(these), math.comb(7, row.failures))
        assert row.probability.value == pytest.approx(
            probability(these.__contains__), rel=1e-9, abs=0
        )


def test_a_common_cause_that_was_left_out_is_pointed_out():
    tree = isoweight.load(EXAMPLES / "cooling-water.xml")
    (notice,) = study.safety(tree, dangerous=["[pump-A],[pump-B]"], time=100).notices
    assert "[pump-A pump-B]" in notice
    assert not study.safety(tree, dangerous=["grid,generator"], time=100).notices


def test_a_time_that_changes_nothing_is_pointed_out():
    assert "changes nothing" in study.reserves(MODEL, time=10).notices[0]


def test_a_file_of_vectors(tmp_path):
    path = tmp_path / "danger.txt"
    path.write_text("# radio\nc0, c1\n\n0000101\n")
    assert study.read_vectors(MODEL, path) == [("c0", "c1"), ("c4", "c6")]
    path.write_text("c0\n\nc0,cc1\n")
    with pytest.raises(InputError, match=r"danger\.txt:3: unknown component 'cc1'"):
        study.read_vectors(MODEL, path)


@st.composite
def graded(draw):
    circuit = draw(circuits(most_inputs=8))
    return with_probabilities(circuit, [draw(st.floats(0.01, 0.4)) for _ in range(circuit.inputs)])


def fatal_in_order(model):
    q, table = model.probabilities(), truth_table(model.circuit)
    weights, order = chances(q), sorted(range(len(q)), key=lambda i: -q[i])
    patterns = (x for k in range(len(q) + 1) for x in combinations(order, k))
    masks = ((tuple(f"c{i}" for i in x), sum(1 << i for i in x)) for x in patterns)
    return [(names, weights[mask]) for names, mask in masks if table[mask]]


def assert_shortest_run(model, part):
    fatal = fatal_in_order(model)
    running = np.cumsum([p for _, p in fatal])
    wanted = part * running[-1]
    last = int(np.searchsorted(running, wanted * (1 - 1e-10)))
    extra = study.reserves(model, gain=wanted).extra
    assert (extra.last, extra.fatal) == (fatal[last][0], last + 1)
    assert extra.gained.value == pytest.approx(running[last], rel=1e-9, abs=0)
    assert list(extra.examples) == [names for names, _ in fatal[: last + 1]][:50]


@given(graded(), st.floats(0.01, 0.99))
def test_extra_patterns_are_the_shortest_run_that_gains_enough(model, part):
    assume(fatal_in_order(model))
    assert_shortest_run(model, part)


@pytest.mark.parametrize("part", [1e-9, 0.3, 0.9, 0.999, 1])
def test_so_are_those_of_a_basic_system_by_the_recurrence(part):
    assert_shortest_run(MODEL, part)


def test_the_recurrence_counts_what_could_never_be_listed():
    n, q = 400, 1e-3
    model = gl.system("tolerates(7, p[1..400])", {"p[1..400]": {"q": q}})
    each = q**8 * (1 - q) ** (n - 8)
    extra = study.reserves(model, gain=each * 5e15).extra
    assert extra.fatal == pytest.approx(5e15, rel=1e-8)
    assert extra.fatal == extra.patterns


@given(graded(), st.floats(1e-7, 0.5))
def test_the_tolerance_for_a_target(model, target):
    fatal, q = fatal_in_order(model), model.probabilities()
    beyond = [sum(p for x, p in fatal if len(x) > m) for m in range(len(q) + 1)]
    assume(all(abs(x / target - 1) > 1e-6 for x in beyond))
    found = study.reserves(model, target=target)
    assert found.tolerance == max(
        found.survives, next(m for m, x in enumerate(beyond) if x <= target)
    )
    counts = np.bitwise_count(np.arange(1 << len(q)))
    for row in found.tolerances:
        assert row.unreliability.low == pytest.approx(beyond[row.failures], abs=1e-12)
        assert row.basic == pytest.approx(chances(q)[counts > row.failures].sum(), rel=1e-9, abs=0)


def test_reserves_of_a_part():
    laws = {"cpu[1..5]": {"q": 0.1}, "bus": {"q": 0.2}}
    model = gl.system("tolerates(2, cpu[1..5]) & bus", laws)
    found = study.reserves(model, of="cpu[1..5]", failed="cpu2", gain=0.01)
    assert (found.survives, found.extra.examples) == (1, (("cpu1", "cpu3"), ("cpu1", "cpu4")))
    with pytest.raises(InputError, match="whole unreliability is only"):
        study.reserves(model, gain=0.5)


def corner_risks(model):
    table = truth_table(model.circuit)
    box = [(x / 2, min(1, 2 * x)) for x in model.probabilities()]
    return [chances(corner) @ table for corner in product(*box)]


@given(systems(most_inputs=6))
def test_the_inputs_effect_is_the_range_over_every_corner(model):
    risks, found = corner_risks(model), study.budget(model, uncertainty="x2").inputs
    assert found.least.value == pytest.approx(min(risks), rel=1e-9, abs=0)
    assert found.most.value == pytest.approx(max(risks), rel=1e-9, abs=0)


@given(model=systems(most_inputs=6))
def test_with_many_two_way_inputs_the_range_is_still_safe(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budget, "_MOST_TWO_WAY", 0)
        risks, total = corner_risks(model), study.budget(model, uncertainty="x2").total
    assert total.low <= min(risks) * (1 + 1e-12)
    assert total.high >= max(risks) * (1 - 1e-12)


def test_uncertainty_scales_rates_and_the_later_statement_holds():
    model = gl.system("a & b", {"a": {"rate": 0.1}, "b": {"rate": 0.2}}, time=1)
    found = study.budget(model, uncertainty={"": "50%", "b": "x4"})
    ends = [x.value for e in (*found.effects, found.inputs) for x in (e.least, e.most)]
    assert [-math.log1p(-x) for x in ends] == pytest.approx([0.25, 0.35, 0.15, 0.9, 0.1, 0.95])
    assert [effect.components for effect in found.effects] == ["the rest", "b"]


def test_a_rate_is_scaled_even_if_its_probability_rounds_to_one():
    found = study.budget(gl.system("a", {"a": {"rate": 1}}, time=50), uncertainty="x100")
    assert found.inputs.least.value == pytest.approx(-math.expm1(-0.5))


@given(systems(most_inputs=7))
def test_rounding_bounds_the_distance_from_rational_arithmetic(model):
    q, table = [Fraction(x) for x in model.probabilities()], truth_table(model.circuit)
    truth = sum(
        math.prod(x if mask >> i & 1 else 1 - x for i, x in enumerate(q))
        for mask in np.flatnonzero(table).tolist()
    )
    found = study.budget(model)
    assert abs(Fraction(found.unreliability.value) - truth) <= found.rounding * truth
    assert found.rounding < 1e-13


@pytest.mark.parametrize(
    ("analysis", "options", "words"),
    [
        (study.safety, {}, "say what is dangerous"),
        (study.safety, {"dangerous": [""]}, "empty"),
        (study.safety, {"minimum": 3}, "go together"),
        (study.safety, {"performance": {"c0": "fast"}, "minimum": 1}, "not a finite number"),
        (study.safety, {"performance": {"c0": 1, "c[0..1]": 1}, "minimum": 1}, "twice"),
        (study.safety, {"performance": {"c0": 1}, "minimum": 2}, "add up to 1"),
        (study.reserves, {"gain": 0}, "`gain`"),
        (study.budget, {"uncertainty": "0.2"}, "neither a percentage"),
        (study.budget, {"uncertainty": {"c9": "5%"}}, "unknown component"),
        (study.budget, {"method": "crude"}, "unknown method"),
    ],
)
def test_bad_arguments(analysis, options, words):
    with pytest.raises(InputError, match=words):
        analysis(MODEL, **options)
