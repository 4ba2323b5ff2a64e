"""Each board's default build, and its effective samples a second beside one CPU core's.

    python benchmarks/boards.py [DATA_FOLDER] [--only BOARD:MODEL,...] [--builds-only]

DATA_FOLDER holds aralia/baobab1.xml. No board is needed. Its raw rate is lanes × the clock that its
routed bitstream meets. The share of that which reaches the host comes from `usb_bridge.py`, and
what a mask is worth from `array_model.py`. The baseline is the CPU engine on the same stratum, per
second of CPU time. A build's time is shown only if it wasn't in the cache.
"""

import argparse
import math
import os
import sys
import time
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from array_model import TruthfulBoard
from usb_bridge import FT231X, FT2232H, BridgedBoard

import isoweight
from isoweight.core.batch import Batch, Generator, Source, Tally
from isoweight.core.problem import Problem
from isoweight.sources.cpu import CpuSource
from isoweight.sources.device.driver import Driver, quiet
from isoweight.sources.device.source import DeviceSource
from isoweight_boards.build import Bitstream, build_bitstream
from isoweight_boards.catalogue import all_boards, find_board

HERE = Path(__file__).parent
SUBSTATION, TASK_RING = HERE.parent / "examples" / "substation.toml", HERE / "task-ring.toml"
COMPARED = ("icebreaker", "hx8k", "ulx3s")
STRATA = {"substation": 4, "baobab1": 6, "task-ring": 7}
"""The number of failures at which each model is compared."""
CPU_SECONDS = 3.0
WORKED_ERROR = 0.03
# With this many hits in all, short chains tell a variance to a few per cent.
CHAINS, HITS = 2000, 2000
FULL_CHAINS = 100


class Row(NamedTuple):
    fatal: float
    delivered: float
    """The share of the raw rate that passes the bridge, with the host's own time counted."""
    ratio: float
    board: float
    cpu: float


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def variants(system: isoweight.System) -> dict[str, Problem]:
    """Both have the geometric mean of the model's own probabilities."""
    n, mean = system.circuit.inputs, math.exp(np.log(system.probabilities()).mean())
    decade = mean * np.random.default_rng(0).permutation(np.logspace(-0.5, 0.5, n))
    return {
        "equal": Problem(system.circuit, (mean,) * n),
        "a decade": Problem(system.circuit, tuple(decade.tolist())),
    }


def full_batch(source: Source, generator: Generator, k: int, seed: int) -> Batch:
    shape = source.shapes[generator]
    return Batch(generator, k, shape.batch_size // shape.chain_length, shape.chain_length, seed)


def variance_ratio(tally: Tally, share: float) -> float:
    """How many of its masks are worth one independent conditional draw."""
    variance = (tally.squares - tally.total**2 / tally.chains) / (tally.chains - 1)
    return variance * tally.samples / tally.chains / (share * (1 - share))


@cache
def on_cpu(problem: Problem, k: int) -> tuple[float, float]:
    """Effective samples a second, and the stratum's fatal share."""
    source, tally, seed = CpuSource(problem, workers=1), Tally(), 0
    for seed in range(4):  # by now, a circuit that is worth compiling has been compiled
        source.run(full_batch(source, Generator.CONDITIONAL, k, seed), quiet)
    began = time.process_time()
    while (seconds := time.process_time() - began) < CPU_SECONDS or tally.failing < HITS:
        seed += 1
        tally += source.run(full_batch(source, Generator.CONDITIONAL, k, seed), quiet)
    share = tally.total / tally.chains
    return tally.samples / seconds / variance_ratio(tally, share), share


def compare(made: Bitstream, packet: int, problem: Problem, k: int) -> Row:
    contents = made.contents
    raw, (cpu, share) = contents.lanes * contents.lane_hz, on_cpu(problem, k)
    with closing(DeviceSource(Driver(TruthfulBoard(contents)), problem, on_chip=True)) as source:
        chains, length = FULL_CHAINS, source.shapes[Generator.SHIFT].chain_length
        if len(set(problem.q)) == 1:  # every hit is then counted, so a chain's length is no matter
            clocks = max(256, math.ceil(HITS / share / CHAINS / contents.lanes))
            chains, length = CHAINS, clocks * contents.lanes
        ratio = variance_ratio(source.run(Batch(Generator.SHIFT, k, chains, length), quiet), share)

    port = BridgedBoard(contents, packet, host_clock=time.process_time)
    source = DeviceSource(Driver(port), problem, on_chip=True)
    source.run(full_batch(source, Generator.SHIFT, k, 0), quiet)
    began = port.now
    batches = [full_batch(source, Generator.SHIFT, k, seed) for seed in range(1, 9)]
    delivered = sum(source.run(x, quiet).samples for x in batches) / (port.now - began) / raw
    return Row(share, delivered, ratio, raw * delivered / ratio, cpu)


def build(name: str, system: isoweight.System) -> Bitstream:
    steps: list[str] = []

    def announce(step: str) -> None:
        steps.append(step)
        print(step, file=sys.stderr)

    began, board = cpu_seconds(), find_board(name)
    made = build_bitstream(board, system.circuit, announce=announce)
    took = f"built in {(cpu_seconds() - began) / 60:.1f} CPU minutes" if steps else "from the cache"
    contents, used = made.contents, made.utilisation
    print(f"\n{name}, {system.name}: {contents.n} components, {took}")
    print(
        f"{contents.lanes} lanes at {contents.lane_hz / 1e6:g} MHz, post-route Fmax "
        f"{made.fmax_mhz:.1f} MHz: {contents.lanes * contents.lane_hz:.3g} masks/s"
    )
    print(", ".join(f"{x} {y.used}/{y.available}" for x, y in used.items() if y.used))
    return made


def report(name: str, system: isoweight.System, made: Bitstream, k: int) -> dict[str, Row]:
    packet = FT231X if name.startswith("ulx3s") else FT2232H
    heading = "   fatal delivered  variance ratio  effective/s   CPU's/s    × CPU"
    print(f"{f'{k} failures':<12} {heading}")
    rows = {}
    for label, problem in variants(system).items():
        fatal, delivered, ratio, board, cpu = rows[label] = compare(made, packet, problem, k)
        figures = f"{delivered:>9.1%} {ratio:>15.2f} {board:>12.3g} {cpu:>9.3g} {board / cpu:>8.3g}"
        print(f"{label:<12} {fatal:>8.2g} {figures}")
    return rows


def whole_runs(system: isoweight.System, row: Row) -> None:
    """The board would draw what `conditional` does, as the model's probabilities are equal."""
    for method in ("auto", "splitting", "conditional"):
        began = cpu_seconds()
        result = isoweight.estimate(system, method=method, rel_error=WORKED_ERROR, workers=1)
        print(
            f"CPU, {method}: {result.unreliability:.3e} ± {result.rel_error:.1%}, "
            f"{result.samples:.2g} masks, {cpu_seconds() - began:.1f} s"
        )
    print(f"board, the same strata: {result.samples / row.board:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--only", help="such as hx8k:substation,ulx3s:task-ring")
    parser.add_argument("--builds-only", action="store_true")
    arguments = parser.parse_args()
    cases = [(board.name, SUBSTATION) for board in all_boards() if board.name != "ulx3s"]
    if arguments.data:
        cases.append(("ulx3s", arguments.data / "aralia" / "baobab1.xml"))
    for name, path in [*cases, ("ulx3s", TASK_RING)]:
        if arguments.only and f"{name}:{path.stem}" not in arguments.only.split(","):
            continue
        system = isoweight.load(path)
        made = build(name, system)
        if name in COMPARED and not arguments.builds_only:
            rows = report(name, system, made, STRATA[path.stem])
            if path == TASK_RING:
                whole_runs(system, rows["equal"])


if __name__ == "__main__":
    main()
