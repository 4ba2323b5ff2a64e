"""Small systems, and their answers by brute force."""

import math
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from isoweight_models.laws.basic import Fixed
from isoweight_models.logic.circuit import Builder, Op, failed
from isoweight_models.systems.system import Component, System

EXAMPLES = Path(__file__).parents[2] / "examples"


def system(q, fails):
    """`fails` takes a builder and the components' "has failed" literals."""
    builder = Builder(len(q))
    circuit = builder.build(fails(builder, [failed(i) for i in range(len(q))]))
    return with_probabilities(circuit, q)


def with_probabilities(circuit, q):
    return System("test", tuple(Component(f"c{i}", Fixed(x)) for i, x in enumerate(q)), circuit)


def truth_table(circuit):
    """Entry m says whether mask m is fatal."""
    masks = np.arange(1 << circuit.inputs, dtype=np.uint32)
    values = [np.zeros(len(masks), bool), *((masks >> i & 1) == 1 for i in range(circuit.inputs))]
    for op, operands, threshold in circuit.gates:
        ones = sum((values[x >> 1] ^ bool(x & 1)).astype(np.uint8) for x in operands)
        needed = len(operands) if op is Op.AND else threshold
        values.append(ones % 2 == 1 if op is Op.XOR else ones >= needed)
    return values[circuit.output >> 1] ^ bool(circuit.output & 1)


def chances(q):
    """Entry m is the probability of mask m."""
    result = np.ones(1)
    for x in q:
        result = np.concatenate([result * (1 - x), result * x])
    return result


def by_failures(model):
    """P(down with exactly k failures) for each k."""
    parts = chances(model.probabilities()) * truth_table(model.circuit)
    return np.bincount(np.bitwise_count(np.arange(len(parts))), parts)


def brute_force(model):
    return math.fsum(by_failures(model))


def neighbours(builder, x, run=2):
    """Down when so many neighbours on a ring have failed."""
    return builder.any(builder.all((x + x)[i : i + run]) for i in range(len(x)))


def windows(builder, x):
    """Down when 4 of any 6 neighbours on a ring have failed. Its diagram is small at any size."""
    return builder.any(builder.at_least(4, (x + x)[i : i + 6]) for i in range(len(x)))


def tangle(builder, x):
    """Overlapping votes, which no amount of structure takes apart."""
    n = len(x)
    groups = [[x[(i + j * j) % n] for j in range(6)] for i in range(n)]
    return builder.any(builder.at_least(4, set(group)) for group in groups)


@st.composite
def circuits(draw, most_inputs=9, monotone=False):
    n = draw(st.integers(1, most_inputs))
    builder = Builder(n)
    literals = [failed(i) for i in range(n)]
    kinds = ["all", "any", "vote"] + ([] if monotone else ["parity"])
    for _ in range(draw(st.integers(1, 12))):
        # Reading mostly what nothing has read yet gives trees with a little sharing: modules.
        literals = draw(st.permutations(literals))
        operands = literals[: draw(st.integers(2, 5))]
        literals = literals[draw(st.integers(0, len(operands))) :]
        if not monotone:
            operands = [x ^ draw(st.sampled_from([0, 0, 0, 1])) for x in operands]
        kind = draw(st.sampled_from(kinds))
        if kind == "vote":
            literals.append(builder.at_least(draw(st.integers(1, len(operands))), operands))
        else:
            literals.append(getattr(builder, kind)(operands))
    return builder.build(draw(st.sampled_from([builder.all, builder.any]))(literals[-3:]))


@st.composite
def systems(draw, **options):
    circuit = draw(circuits(**options))
    q = st.sampled_from([0.0, 1.0, 0.5, 1e-15, 0.9]) | st.floats(1e-6, 0.4) | st.floats(0.01, 0.4)
    return with_probabilities(circuit, [draw(q) for _ in range(circuit.inputs)])
