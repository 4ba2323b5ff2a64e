"""With limbs of three bits, a short run crosses every carry that hours would at full width."""

import random

import pytest
from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.sim import Simulator

from isoweight_hdl.parts.counters import countdown, running_sum


def simulate(m, bench):
    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("pace", [1.0, 0.6])
def test_countdown_ends_on_its_last_step(pace):
    m, step, load, start = Module(), Signal(), Signal(), Signal(10)
    m.domains.sync = ClockDomain()
    over, draw = countdown(m, step, load, start, limb=3), random.Random(1)

    async def bench(ctx):
        for value in (0, 1, 7, 8, 9, 63, 64, 65, 512, 577):
            ctx.set(start, value)
            ctx.set(load, 1)
            await ctx.tick().repeat(3)
            ctx.set(load, 0)
            steps = 0
            while not ctx.get(over):
                assert steps <= value
                ctx.set(step, stepping := draw.random() < pace)
                steps += stepping
                await ctx.tick()
            assert steps == value + 1

    simulate(m, bench)


def test_running_sum_settles_to_the_sum():
    m, step, clear = Module(), Signal(3), Signal()
    total, draw = Cat(running_sum(m, step, clear, 10, "total", limb=3)), random.Random(2)

    async def bench(ctx):
        for count in (1, 20, 140):
            steps = [draw.randrange(8) for _ in range(count)]
            ctx.set(clear, 1)
            await ctx.tick()
            ctx.set(clear, 0)
            for value in [*steps, 0, 0, 0]:
                ctx.set(step, value)
                await ctx.tick()
            assert ctx.get(total) == sum(steps)

    simulate(m, bench)
