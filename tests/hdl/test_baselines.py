"""The benchmark's baselines must be real generators, or its ratios mean nothing."""

import runpy
from itertools import combinations
from pathlib import Path

import pytest
from amaranth.sim import Simulator

BASELINES = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/cores/baselines.py"))


@pytest.mark.parametrize("successor", ["gosper", "gosper_formula", "cool_lex"])
@pytest.mark.parametrize(("n", "k"), [(7, 1), (8, 4), (9, 8), (31, 2)])
def test_a_baseline_gives_a_new_combination_every_clock(successor, n, k):
    expected = sorted(sum(1 << i for i in ones) for ones in combinations(range(n), k))
    core, masks = BASELINES["Baseline"](BASELINES[successor], n=n), []

    async def bench(context):
        context.set(core.load.payload, expected[0])
        context.set(core.load.valid, 1)
        await context.tick().until(core.load.ready)
        context.set(core.load.valid, 0)
        context.set(core.out.ready, 1)
        for _ in expected:
            assert context.get(core.out.valid)
            masks.append(context.get(core.out.payload))
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert sorted(masks) == expected
