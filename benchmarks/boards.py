"""A board's on-chip rate beside one CPU core's, both raw and as effective independent samples.

    python benchmarks/boards.py [DATA_FOLDER] [--boards icebreaker,hx8k,ulx3s]

DATA_FOLDER holds aralia/baobab1.xml, which the ULX3S is built for. The iCE40 boards get
examples/substation.toml. No board is needed: its rate is lanes × the clock that its routed
bitstream meets. What a mask is worth comes from the virtual board's streams. The baseline is the
CPU engine's independent conditional draws, per second of CPU time.
"""

import argparse
import sys
import time
from contextlib import closing
from pathlib import Path

import isoweight
from isoweight import boards
from isoweight.core.batch import Batch, Generator
from isoweight.core.problem import Problem
from isoweight.sources.cpu import CpuSource
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.ports import VirtualPort
from isoweight.sources.device.source import DeviceSource
from isoweight_models.protocol import BAUD, Core, mask_bytes
from isoweight_sim.virtual_board import virtual_contents

CHAINS, LENGTH = 4000, 1024


def no_pulse(masks: int) -> None:
    pass


def busiest_stratum(system: isoweight.System) -> int:
    """The one that would need the most samples if none were enumerated."""
    strata = isoweight.estimate(system, method="conditional").strata
    return max(strata, key=lambda x: x.contribution * (x.mass - x.contribution)).failures


def cpu_rate(problem: Problem, k: int) -> tuple[float, float]:
    """Masks a second, and the variance of one."""
    source = CpuSource(problem, workers=1)
    source.run(Batch(Generator.CONDITIONAL, k, 1024, 1), no_pulse)
    began = time.process_time()
    tally = source.run(Batch(Generator.CONDITIONAL, k, 50_000_000, 1), no_pulse)
    share = tally.total / tally.chains
    return tally.samples / (time.process_time() - began), share * (1 - share)


def chain_variance(problem: Problem, k: int, core: Core) -> float:
    """The variance of a chain's mean score, times its length."""
    driver = Driver(VirtualPort(virtual_contents(problem.n, core)))
    with closing(DeviceSource(driver, problem)) as source:
        tally = source.run(Batch(Generator.SHIFT, k, CHAINS, LENGTH), no_pulse)
    return LENGTH * (tally.squares - tally.total**2 / CHAINS) / (CHAINS - 1)


def report(board: str, model: Path) -> None:
    system = isoweight.load(model)
    problem, k = Problem(system.circuit, system.probabilities()), busiest_stratum(system)
    made = boards.build(system, board, announce=lambda step: print(step, file=sys.stderr))
    cells = ", ".join(f"{x} {y['used']}/{y['available']}" for x, y in made.utilisation.items())
    print(f"\n{board}, {model.name}: {problem.n} components, stratum of {k} failures")
    print(f"{made.lanes} lanes at {made.clock_mhz:g} MHz, post-route Fmax {made.fmax_mhz:.1f} MHz")
    print(cells)

    cpu, independent = cpu_rate(problem, k)
    mixing, rings = (chain_variance(problem, k, x) / independent for x in (Core.MIXING, Core.SHIFT))
    rows = {
        "one CPU core": (cpu, 1.0),
        "on chip": (made.vectors_per_second, mixing),
        "  had it two rings": (made.vectors_per_second, rings),
        "streamed by UART": (BAUD / 10 / mask_bytes(problem.n), 1.0),
    }
    print(f"{'':<20} {'masks/s':>9} {'variance ratio':>15} {'effective/s':>12} {'× CPU':>8}")
    for name, (raw, ratio) in rows.items():
        effective = raw / ratio
        print(f"{name:<20} {raw:>9.3g} {ratio:>15.2f} {effective:>12.3g} {effective / cpu:>8.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--boards", default="icebreaker,hx8k,ulx3s")
    arguments = parser.parse_args()
    for board in arguments.boards.split(","):
        if board != "ulx3s":
            report(board, Path(__file__).parents[1] / "examples" / "substation.toml")
        elif arguments.data:
            report(board, arguments.data / "aralia" / "baobab1.xml")
        else:
            print("\nulx3s: skipped, as no data folder was given")


if __name__ == "__main__":
    main()
