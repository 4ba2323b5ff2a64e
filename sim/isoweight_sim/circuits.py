"""The model that the benches and proofs give to the blocks that judge masks."""

from functools import cache
from random import Random

from isoweight_models.logic.circuit import Builder, Circuit, failed


@cache
def tangled_circuit(n: int) -> Circuit:
    """A circuit that about half of all masks bring down, the full one but not the empty one.

    It has gates of every kind, each reading any earlier ones, so that values skip stages.
    """
    random, builder = Random(n), Builder(n)
    inputs = [failed(i) for i in range(n)]
    literals = list(inputs)
    for index in range(min(n, 12)):
        operands = [x ^ random.getrandbits(1) for x in random.sample(literals, min(n, 3))]
        gates = builder.any(operands[:2]), builder.parity(operands), builder.at_least(2, operands)
        literals.append(gates[index % 3])
    tangle = builder.parity([*literals[-3:], *inputs[1::4]])
    return builder.build(
        builder.any([builder.all(inputs), builder.all([builder.any(inputs), tangle])])
    )
