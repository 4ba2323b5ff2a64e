"""Runs a circuit's on-chip logic in Amaranth's simulator."""

from amaranth.sim import Simulator

from isoweight_hdl.device.evaluator import Evaluator


def simulate(design, bench):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def verdicts_on(circuit, masks):
    """What the evaluator says of each mask, held for its latency."""
    evaluator, verdicts = Evaluator(circuit), []

    async def bench(context):
        for mask in masks:
            context.set(evaluator.mask, mask)
            await context.tick().repeat(evaluator.latency)
            verdicts.append(context.get(evaluator.fatal))

    simulate(evaluator, bench)
    return verdicts
