"""Runs a circuit's on-chip evaluator in Amaranth's simulator."""

from amaranth.sim import Simulator

from isoweight_hdl.device.evaluator import Evaluator


def verdicts_on(circuit, masks):
    """What it says of each mask, given one a clock."""
    evaluator, verdicts = Evaluator(circuit), []

    async def bench(context):
        for mask in [*masks, *[0] * evaluator.latency]:
            context.set(evaluator.mask, mask)
            verdicts.append(context.get(evaluator.fatal))
            await context.tick()

    simulator = Simulator(evaluator)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return verdicts[evaluator.latency :]
