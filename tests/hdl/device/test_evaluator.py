from random import Random

import pytest
from evaluator_rig import simulate, verdicts_on

from isoweight_hdl.device.lanes import Lanes, Pipelining
from isoweight_hdl.device.mapping import mapped
from isoweight_models.array import wired, wirings
from isoweight_models.logic.circuit import FALSE, TRUE, Builder, failed, working
from isoweight_models.protocol import circuit_key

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


CIRCUITS = [*map(tangled, range(4)), *(Builder(N).build(x) for x in (FALSE, TRUE, working(3)))]
MASKS = Random(0).sample(range(2**N), 2**N)


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_the_evaluator_judges_every_mask(circuit):
    assert verdicts_on(circuit, MASKS) == [circuit.fails(mask) for mask in MASKS]


@pytest.mark.parametrize(
    ("circuit", "count", "pipelining", "partial"),
    [
        (CIRCUITS[0], 9, Pipelining(1, 2), False),
        (CIRCUITS[1], 5, Pipelining(2, 16), True),
        (CIRCUITS[2], 9, Pipelining(3, 5), True),
        (CIRCUITS[5], 1, Pipelining(1, 1), False),
        (CIRCUITS[6], 3, Pipelining(1, 4), False),
    ],
)
def test_the_lanes_count_their_hits_every_clock(circuit, count, pipelining, partial):
    lanes, seen = Lanes(circuit, count=count, pipelining=pipelining), []

    async def bench(context):
        context.set(lanes.partial, partial)
        for mask in [*MASKS, *[0] * lanes.latency]:
            context.set(lanes.mask, mask)
            seen.append((context.get(lanes.judged), context.get(lanes.hits)))
            await context.tick()

    simulate(lanes, bench)
    counted = wirings(N, count, circuit_key(circuit.digest))[: N % count if partial else count]
    wanted = [(x, sum(circuit.fails(wired(x, wiring)) for wiring in counted)) for x in MASKS]
    assert seen[lanes.latency :] == wanted


def test_a_long_ring_needs_no_delay_lines():
    """Its last gate reads from all along a chain. A balanced tree would need n²/4 registers."""
    n, builder = 60, Builder(60)
    none_lost, second_losses = working(0), []
    for i in range(1, n):
        second_losses.append(builder.all((failed(i), none_lost ^ 1)))
        none_lost = builder.all((none_lost, working(i)))
    ring = builder.build(builder.any(second_losses))
    assert mapped(ring, 1).cells <= n + 2
    masks = [sum(1 << i for i in Random(seed).sample(range(n), seed % 4)) for seed in range(24)]
    assert verdicts_on(ring, masks) == [mask.bit_count() > 1 for mask in masks]
