from random import Random

import pytest
from evaluator_rig import verdicts_on

from isoweight_models.logic.circuit import FALSE, TRUE, Builder, failed, working

N = 7


def tangled(seed):
    """Gates of every kind, each reading any earlier ones, so that values skip stages."""
    random, builder = Random(seed), Builder(N)
    literals = [failed(i) for i in range(N)]
    for _ in range(25):
        operands = [x ^ random.getrandbits(1) for x in random.sample(literals, 4)]
        gates = builder.any(operands[:2]), builder.parity(operands), builder.at_least(2, operands)
        literals.append(random.choice(gates))
    return builder.build(builder.parity(literals[-4:]))


@pytest.mark.parametrize(
    "circuit",
    [*map(tangled, range(4)), *(Builder(N).build(x) for x in (FALSE, TRUE, working(3)))],
)
def test_it_judges_a_mask_every_clock(circuit):
    masks = Random(0).sample(range(2**N), 2**N)
    assert verdicts_on(circuit, masks) == [circuit.fails(mask) for mask in masks]
