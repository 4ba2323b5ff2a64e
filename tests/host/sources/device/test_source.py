import math
from dataclasses import replace

import pytest
from device_rig import (
    CIRCUIT,
    CONTENTS,
    EQUAL,
    UNEQUAL,
    N,
    Wire,
    fatal_share,
    flip,
    lying,
    neighbours_circuit,
    no_pulse,
    source_on,
    stratum,
)

from isoweight.core.batch import Batch, Generator
from isoweight.core.problem import Problem
from isoweight.sources.device.driver import Driver, WrongAnswer
from isoweight.sources.device.shapes import conditional_pays, device_shapes, weight_spread
from isoweight.sources.device.source import DeviceSource
from isoweight_models import protocol
from isoweight_models.errors import InputError
from isoweight_models.protocol import Core, Kind

K = 3
SIZE = math.comb(N, K)
PERIOD = Batch(Generator.DELAY, K, 1, SIZE)
SHIFT = Batch(Generator.SHIFT, K, 201, 200, seed=11)
CONDITIONAL = Batch(Generator.CONDITIONAL, K, 20_000, 1, seed=12)


def truth(problem):
    return fatal_share(problem, K)


def run(batch, problem=UNEQUAL, **options):
    return source_on(Wire(), problem, **options).run(batch, no_pulse)


@pytest.mark.parametrize(("problem", "on_chip"), [(UNEQUAL, False), (EQUAL, True)])
def test_a_period_gives_the_exact_value(problem, on_chip):
    tally = run(PERIOD, problem, on_chip=on_chip)
    assert tally.total == pytest.approx(truth(problem), rel=1e-12, abs=0)
    assert (tally.chains, tally.samples) == (1, SIZE)
    assert tally.failing == sum(fatal for _, fatal in stratum(problem, K))


@pytest.mark.parametrize("on_chip", [False, True])
@pytest.mark.parametrize("batch", [SHIFT, CONDITIONAL], ids=["shift", "conditional"])
def test_samples_find_the_true_value_and_not_a_wrong_one(batch, on_chip):
    problem = Problem(CIRCUIT, tuple(0.05 if i % 3 == 2 else 0.15 for i in range(N)))
    tally = run(batch, problem, on_chip=on_chip)
    mean = tally.total / tally.chains
    error = math.sqrt((tally.squares / tally.chains - mean**2) / tally.chains)
    assert abs(mean - truth(problem)) < 3.5 * error < abs(mean - truth(EQUAL))


@pytest.mark.parametrize(
    ("batch", "problem"),
    [
        (CONDITIONAL, UNEQUAL),
        (replace(CONDITIONAL, chains=7, length=333), UNEQUAL),
    ],
)
def test_on_chip_counts_of_conditional_masks_equal_the_hosts(batch, problem):
    assert run(batch, problem, on_chip=True) == run(batch, problem)


def test_probabilities_change_without_a_rebuild():
    wire, later = Wire(), Problem(CIRCUIT, UNEQUAL.q[::-1])
    first = source_on(wire, on_chip=True).run(SHIFT, no_pulse)
    second = source_on(wire, later, on_chip=True).run(SHIFT, no_pulse)
    assert second == run(SHIFT, later, on_chip=True) != first


def test_another_structure_is_refused_on_chip_but_may_stream():
    other = Problem(neighbours_circuit(N, reach=2), UNEQUAL.q)
    with pytest.raises(InputError, match="another model's structure"):
        source_on(Wire(), other, on_chip=True)
    assert run(PERIOD, other).total == pytest.approx(truth(other), rel=1e-12, abs=0)
    with pytest.raises(InputError, match=f"built for {N} components, and the model has 9"):
        source_on(Wire(), Problem(neighbours_circuit(9), (0.1,) * 9))


def test_exact_enumeration_falls_to_the_cpu_when_probabilities_differ():
    source = source_on(Wire(), on_chip=True)
    assert Generator.DELAY not in source.shapes
    tally = source.run(Batch(Generator.RANKED, K, 1, SIZE), no_pulse)
    assert tally.total == pytest.approx(truth(UNEQUAL), rel=1e-12, abs=0)


def test_a_batch_can_be_abandoned_and_the_device_used_again():
    def enough(masks):
        if masks:
            raise KeyboardInterrupt

    source = source_on(Wire())
    with pytest.raises(KeyboardInterrupt):
        source.run(Batch(Generator.DELAY, 13, 1, math.comb(N, 13)), enough)
    assert source.run(SHIFT, no_pulse) == run(SHIFT)


def swap_bytes(reply):
    body = bytearray(reply.body)
    body[0::4], body[1::4] = body[1::4], body[0::4]
    return reply._replace(body=bytes(body))


@pytest.mark.parametrize(
    ("kind", "change", "batch", "on_chip", "cause"),
    [
        (Kind.STREAM, flip(-4), SHIFT, False, "wrong weight"),
        (Kind.STREAM, swap_bytes, SHIFT, False, "mixing generator is"),
        (Kind.STREAM, swap_bytes, PERIOD, False, "delay generator is"),
        (Kind.STREAM, swap_bytes, CONDITIONAL, False, "conditional generator is"),
        (Kind.STREAM, lambda reply: reply._replace(status=0), PERIOD, False, "period is not"),
        (Kind.COUNT, flip(0), CONDITIONAL, True, "where the model has"),
    ],
)
def test_spot_checks_catch_a_wrong_device(kind, change, batch, on_chip, cause):
    with pytest.raises(WrongAnswer, match=cause):
        source_on(lying(kind, change), on_chip=on_chip).run(batch, no_pulse)


def test_the_weights_spread_is_their_mean_square():
    masks = [odds for odds, _ in stratum(Problem(neighbours_circuit(9), UNEQUAL.q[:9]), 4)]
    square = len(masks) * sum(x * x for x in masks) / sum(masks) ** 2
    assert weight_spread(UNEQUAL.q[:9]) == pytest.approx(square)


def test_the_conditional_generator_is_offered_where_it_pays():
    virtual, skewed = CONTENTS.identity, (1e-2,) * 3 + (1e-6,) * (N - 3)
    physical = replace(virtual, clock_hz=10**8, baud=protocol.BAUD)
    assert Generator.CONDITIONAL not in DeviceSource(Driver(Wire()), EQUAL).shapes
    assert conditional_pays(physical, UNEQUAL.q, on_chip=False)
    assert not conditional_pays(virtual, UNEQUAL.q, on_chip=False)
    assert conditional_pays(virtual, skewed, on_chip=False)
    assert conditional_pays(physical, UNEQUAL.q, on_chip=True)
    assert Generator.SHIFT not in source_on(Wire(), on_chip=True).shapes, "it was asked for"


def test_two_ring_chains_declare_their_long_memory():
    identity = replace(CONTENTS.identity, cores=Core.SHIFT)
    shapes = device_shapes(identity, equal=True, on_chip=False, conditional=True)
    assert list(shapes) == [Generator.SHIFT]
    assert shapes[Generator.SHIFT].memory == N
