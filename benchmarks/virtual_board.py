"""How fast the virtual board delivers scored masks to the estimator, and in how much memory.

    python benchmarks/virtual_board.py [-n 64] [--masks 4000000]

The baseline is the same device in Amaranth's own simulator. Rates are per second of this
process's CPU time, and count the protocol, the spot checks and the scoring.
"""

import argparse
import math
import resource
import sys
import time
from collections.abc import Iterable
from contextlib import closing
from typing import Any

from amaranth.sim import Simulator

from isoweight.core.batch import Batch, Generator, Source
from isoweight.core.problem import Problem
from isoweight.sources.device.opening import open_devices
from isoweight_hdl.device.top import Contents, Device
from isoweight_models import protocol
from isoweight_models.logic.circuit import Builder, failed
from isoweight_models.protocol import Core, Kind

K = 4


def ring(n: int) -> Problem:
    """Down when two neighbours fail."""
    builder = Builder(n)
    down = builder.any(builder.all((failed(i), failed((i + 1) % n))) for i in range(n))
    return Problem(builder.build(down), tuple(0.001 * (1 + i % 3) for i in range(n)))


def baseline(n: int, masks: int = 100) -> float:
    device, width = Device(Contents(n=n, cores=Core.MIXING)), protocol.mask_bytes(n)
    body = protocol.RUN.pack(Core.MIXING, 0, 0, K, masks, 1) + (2**K - 1).to_bytes(width, "little")
    moments = []

    async def host(context: Any) -> None:
        context.set(device.tx.ready, 1)
        context.set(device.rx.valid, 1)
        for byte in protocol.request(Kind.ABORT, 0) + protocol.request(Kind.STREAM, 1, body):
            context.set(device.rx.payload, byte)
            await context.tick()
        context.set(device.rx.valid, 0)
        for _ in range(masks * width):
            await context.tick().until(device.tx.valid)
            moments.append(time.process_time())

    simulator = Simulator(device)
    simulator.add_clock(1e-6)
    simulator.add_testbench(host)
    simulator.run()
    steady = moments[len(moments) // 2 :]
    return len(steady) / width / (steady[-1] - steady[0])


def rate(source: Source, batches: Iterable[Batch]) -> float:
    began = time.process_time()
    masks = sum(source.run(batch, lambda masks: None).samples for batch in batches)
    return masks / (time.process_time() - began)


def batches(source: Source, generator: Generator, n: int, masks: int) -> list[Batch]:
    if generator is Generator.DELAY:
        k = max(k for k in range(n // 2 + 1) if math.comb(n, k) <= 2 * masks)
        return [Batch(generator, k, 1, math.comb(n, k))] * max(1, masks // math.comb(n, k))
    shape = source.shapes[generator]
    chains = shape.batch_size // shape.chain_length
    count = max(1, masks // shape.batch_size)
    return [Batch(generator, K, chains, shape.chain_length, seed) for seed in range(count)]


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-n", type=int, default=64)
    parser.add_argument("--masks", type=int, default=4_000_000)
    arguments = parser.parse_args()
    n, slow = arguments.n, baseline(arguments.n)
    print(f"n = {n}. Amaranth's simulator: {slow:,.0f} masks/s")
    print(f"{'generator':<12} {'masks/s':>10} {'× baseline':>11}  peak MB after 1/4, after all")
    for generator in (Generator.SHIFT, Generator.DELAY, Generator.CONDITIONAL):
        conditional = generator is Generator.CONDITIONAL
        with closing(open_devices(["sim"], ring(n), conditional=conditional)) as source:
            if generator in source.shapes:
                masks = arguments.masks // (8 if conditional else 1)
                rate(source, batches(source, generator, n, masks // 4))
                before = peak_megabytes()
                fast = rate(source, batches(source, generator, n, masks))
                memory = f"{before:.0f}, {peak_megabytes():.0f}"
                print(f"{generator:<12} {fast:>10,.0f} {fast / slow:>11,.0f}  {memory}")


if __name__ == "__main__":
    main()
