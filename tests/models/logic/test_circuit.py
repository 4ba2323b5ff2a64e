from itertools import product

import numpy as np
import pytest
from hypothesis import given
from reference import circuits, truth_table

from isoweight_models.logic.circuit import FALSE, TRUE, Builder, Op, failed, invert, working
from isoweight_models.logic.rewriting import coalesce, monotone_envelope, restrict


def is_monotone(table, n):
    masks = np.arange(len(table))
    return all((table <= table[masks | 1 << i]).all() for i in range(n))


def test_gates_mean_what_they_say_with_constants_repeats_and_inversions():
    pool = [FALSE, TRUE, failed(0), working(0), failed(1), working(2)]
    for operands, mask in product(product(pool, repeat=3), range(8)):
        ones = sum((mask << 1 >> (x >> 1) & 1) ^ (x & 1) for x in operands)
        builder = Builder(3)
        made = [builder.all(operands), builder.any(operands), builder.parity(operands)]
        made += [builder.at_least(k, operands) for k in range(-1, 5)]
        expected = [ones == 3, ones > 0, ones % 2 == 1, *(ones >= k for k in range(-1, 5))]
        assert [builder.build(x).fails(mask) for x in made] == expected


def test_equal_gates_are_shared_and_unused_ones_dropped():
    builder = Builder(5)
    x = [failed(i) for i in range(5)]
    assert builder.all(x[:2]) == builder.all(x[1::-1])
    vote = builder.at_least(3, x)
    assert vote == invert(builder.at_least(3, map(invert, x)))
    assert len(builder.build(vote).gates) == 1


@pytest.mark.parametrize("n", [3, 8, 13])
def test_votes_expand_correctly_for_every_threshold(n):
    weights = np.bitwise_count(np.arange(1 << n))
    for k in range(n + 2):
        builder = Builder(n)
        plain = builder.build(builder.at_least(k, map(failed, range(n)))).two_input
        assert all(len(g.operands) == 2 and g.op is not Op.ATLEAST for g in plain.gates)
        assert (truth_table(plain) == (weights >= k)).all()


@given(circuits())
def test_rewrites_keep_the_function(circuit):
    table = truth_table(circuit)
    assert [circuit.fails(mask) for mask in range(len(table))] == list(table)
    assert (truth_table(circuit.two_input) == table).all()
    assert (truth_table(coalesce(circuit)) == table).all()
    assert (truth_table(restrict(circuit, {0: True})) == table[np.arange(len(table)) | 1]).all()


@given(circuits())
def test_the_envelope_is_monotone_and_covers_the_circuit(circuit):
    table, above = truth_table(circuit), truth_table(monotone_envelope(circuit))
    assert (table <= above).all()
    assert is_monotone(above, circuit.inputs)
    assert not circuit.monotone or is_monotone(table, circuit.inputs)


@given(circuits(monotone=True))
def test_circuits_without_inversions_are_seen_to_be_monotone(circuit):
    assert circuit.monotone


def test_a_very_deep_chain_needs_no_recursion():
    builder = Builder(3)
    top = failed(0)
    for depth in range(20_000):
        top = (builder.all if depth % 2 else builder.any)((top, failed(1 + depth % 2)))
    circuit = coalesce(builder.build(top).two_input)
    assert circuit.monotone
    assert [circuit.fails(mask) for mask in (0b101, 0b110, 0b100, 0b011)] == [1, 1, 0, 0]
