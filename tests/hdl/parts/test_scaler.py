import random

import pytest
from amaranth import ClockDomain, Module, Signal
from amaranth.sim import Simulator

from isoweight_hdl.parts.scaler import Scaler
from isoweight_models.uniform import fraction_bits


@pytest.mark.parametrize("n", [2, 3, 7, 11, 43, 171, 341, 513, 683, 1000, 1023, 1024])
def test_the_product_is_exact_with_any_number_of_adders(n):
    bits, m = fraction_bits(n), Module()
    m.domains.sync = ClockDomain()
    scaler, fraction = Scaler(n=n, bits=bits), Signal(bits)
    scaled = scaler.build(m, fraction)
    # A lost carry shows only where the result is about to change.
    edges = [-(-value * 2**bits // n) for value in random.Random(n).choices(range(1, n), k=40)]
    fractions = [0, 2**bits - 1, *edges, *(edge - 1 for edge in edges)]
    results = []

    async def bench(context):
        for value in fractions + [0] * scaler.latency:
            context.set(fraction, value)
            results.append(context.get(scaled))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert results[scaler.latency :] == [value * n >> bits for value in fractions]
