"""The exact methods, against the paper's examples, brute force and closed forms."""

import math
from collections import defaultdict

import pytest
from pytest import approx

from isoweight.distortion import analyse, analysis, characteristic_tables, load_circuit, transform
from isoweight.distortion.comparison import wrong_by_diagram
from isoweight.distortion.exact import DiagramBudget
from isoweight_models.errors import InputError, ToolError

EQUIVALENCE, MAJORITY = "!(a ^ b)", "a & b | a & c | b & c"


def exactly(value):
    return approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("expression", "kinds", "p0", "right", "gain"),
    [
        (EQUIVALENCE, None, 0.5, 0.555556, 122.22),
        (EQUIVALENCE, None, 0.7, 0.68, 38.78),
        (EQUIVALENCE, None, 0.9, 0.875556, 8.09),
        (MAJORITY, "stuck-at-1", 0.5, 0.65625, 425),
        (MAJORITY, "stuck-at-1", 0.7, 0.78175, 127.92),
        (MAJORITY, "stuck-at-1", 0.9, 0.92525, 26.92),
    ],
)
def test_the_papers_examples(expression, kinds, p0, right, gain):
    joint = analyse(load_circuit(expressions=expression, p0=p0, kinds=kinds)).joint
    assert joint.right == approx(right, abs=5e-7)
    assert 100 * joint.gain == approx(gain, abs=5e-3)


def test_the_product_is_wrong_for_a_half_adder():
    result = analyse(load_circuit(expressions=["s = a ^ b", "c = a & b"], p0=0.9))
    assert result.joint.right == approx(0.873333, abs=5e-7)
    assert result.product.right == approx(0.819131, abs=5e-7)


def test_the_product_is_right_for_outputs_that_share_nothing():
    gates = [f"y{j} = !(a{j} ^ b{j})" for j in range(40)]
    result = analyse(load_circuit(expressions=gates, p0=0.7))
    assert result.joint.right == approx(0.68**40, rel=1e-6, abs=0) == result.product.right
    assert result.outputs["y7"].gain == exactly(0.68 / 0.49 - 1)


def test_the_papers_characteristic_numbers():
    tables = characteristic_tables(load_circuit(expressions=EQUIVALENCE, p0=0.9))
    numbers = {table.code: table.numbers[0] for table in tables}
    unusual = {code: s for code, s in numbers.items() if s != 2}
    assert (len(numbers), unusual) == (16, {"00": 4, "03": 0, "30": 0, "33": 4})
    assert {t.code: t.values[0] for t in tables}["01"] == "0011"
    tables = characteristic_tables(load_circuit(expressions=MAJORITY, p0=0.9, kinds="stuck-at-1"))
    assert [table.numbers[0] for table in tables] == [8, 6, 6, 4, 6, 4, 4, 4]


@pytest.mark.parametrize("seed", range(24))
def test_each_method_agrees_with_brute_force(seed, random_circuit, brute_force):
    circuit = random_circuit(seed, inputs=1 + seed % 4, scale=1e-20 if seed % 5 == 0 else 0.3)
    expected = brute_force(circuit)
    result = analyse(circuit, tables=True)
    assert [x.wrong for x in (*result.outputs.values(), result.joint)] == exactly(expected)
    cones = [*(circuit.cone([name]) for name in circuit.outputs), circuit.cone(circuit.outputs)]
    assert [wrong_by_diagram(cone, 1 << 12, lambda: None) for cone in cones] == exactly(expected)
    assert sum(table.probability for table in result.tables) == approx(1)
    assert sum(t.probability * t.right for t in result.tables) == approx(1 - expected[-1])


@pytest.mark.parametrize("seed", range(6))
def test_transform_and_diagram_agree_over_many_blocks(seed, random_circuit, monkeypatch):
    monkeypatch.setattr(transform, "_BLOCK", 16)
    circuit = random_circuit(seed, inputs=10, outputs=2 + seed)
    circuit = circuit.cone(circuit.outputs)
    by_diagram = wrong_by_diagram(circuit, 1 << 20, lambda: None)
    assert transform.wrong_by_transform(circuit, 1 << 30) == exactly(by_diagram)


def test_a_masked_fault_keeps_its_digits():
    """With all three channels at 1, a vote fails only when two are distorted."""
    circuit = load_circuit(expressions="atleast(2, a, b, c)", one=1, stuck_at_0=1e-20)
    assert analyse(circuit).joint.wrong == exactly(3e-40)


def test_sixteen_inputs_with_every_row_different():
    mixing = [f"y{i} = x{i} ^ x{i + 1}" for i in range(15)] + ["y15 = x15"]
    result = analyse(load_circuit(expressions=mixing, inverted=1e-3))
    assert result.joint.method == "transform"
    assert result.joint.wrong == exactly(1 - 0.999**16)


def test_a_32_bit_adder_is_exact(adder):
    result = analyse(load_circuit(expressions=adder(32), stuck_at_0=1e-3, inverted=2e-3))
    # The sum is right just when the errors of the inputs, weighted by place, add up to 0.
    errors = {1: 0.5 * 2e-3, -1: 0.5 * 3e-3, 0: 1 - 2.5e-3}
    carried = errors
    for _ in range(32):
        after = defaultdict(float)
        for carry, p in carried.items():
            for a, b in ((a, b) for a in errors for b in errors if (carry + a + b) % 2 == 0):
                after[(carry + a + b) // 2] += p * errors[a] * errors[b]
        carried = after
    assert result.exact
    assert result.joint.method == "diagram"
    assert result.joint.right == exactly(carried[0])


def test_a_wide_diagram_is_refused_before_the_comparison_starts():
    """Five parities make one copy 32 nodes wide, which is within the budget, but not its square."""
    checks = (" ^ ".join(f"x{i}" for i in range(1, 32) if i >> bit & 1) for bit in range(5))
    circuit = load_circuit(expressions=" & ".join(f"({check})" for check in checks), inverted=0.5)
    assert wrong_by_diagram(circuit, 1 << 12, lambda: None) is None
    assert wrong_by_diagram(circuit, 1 << 20, lambda: None) == exactly(2 * 31 / 32**2)


def test_outputs_that_are_constant_or_inputs():
    circuit = load_circuit(expressions=["k = a & !a", "w = b"], inverted=0.25)
    result = analyse(circuit)
    assert [x.wrong for x in (*result.outputs.values(), result.joint)] == exactly([0, 0.25, 0.25])


def test_the_gain_is_infinite_when_an_input_is_always_distorted():
    result = analyse(load_circuit(expressions="a & b", p0=0))
    assert (result.joint.intact, result.joint.gain) == (0, math.inf)
    assert '"gain": null' in result.to_json()


def test_what_is_too_large_is_sampled_or_refused(adder, monkeypatch):
    circuit = load_circuit(expressions=adder(9), p0=0.99)
    truth = analyse(circuit)
    for method in ("auto", "exact"):
        monkeypatch.setitem(analysis._BUDGETS, method, DiagramBudget(nodes=8, work=1 << 12))
    result = analyse(circuit, rel_error=0.05)
    assert (result.outputs["s0"].exact, result.outputs["s8"].exact) == (True, False)
    assert result.converged
    for found, true in ((result.joint, truth.joint), (result.product, truth.product)):
        assert found.interval[0] < true.wrong < found.interval[1]
        assert found.gain_interval[0] <= true.gain <= found.gain_interval[1]
    with pytest.raises(ToolError, match=r"no exact answer for 's.'"):
        analyse(circuit, method="exact")
    with pytest.raises(InputError, match="tables are for small circuits"):
        analyse(circuit, tables=True)
