"""The cores that the regression covers, and one run of the benches on them."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from isoweight_hdl.catalogue import Core
from isoweight_hdl.export import export_all
from isoweight_sim.rack import rack
from isoweight_sim.runner import Outcome, simulate

SIZES = (2, 3, 5, 8, 31, 32, 33, 64, 100)


def standard_cores() -> list[Core]:
    cores = []
    for n in SIZES:
        cores += [Core("uniform", n), Core("shift", n), Core("shift", n, fast_mixing=True)]
        cores.append(Core("delay", n))
    cores += [Core("shift", 8, 3), Core("shift", 33, 4, fast_mixing=True)]
    # Each way of building a fixed weight, and necklaces that repeat within 2, 3, 4 and 8 cells.
    fixed = [(2, 1), (3, 0), (3, 3), (4, 2), (5, 4), (8, 4), (9, 3), (12, 6), (12, 8), (12, 9)]
    fixed += [(16, 4), (18, 3), (31, 2), (31, 4), (32, 4), (33, 3), (64, 2), (64, 4), (100, 3)]
    return cores + [Core("delay", n, k) for n, k in fixed]


class Regression:
    """The benches on some cores, built once and run with any seeds."""

    def __init__(self, cores: Sequence[Core]) -> None:
        netlists = [core.netlist() for core in cores]
        self.design = rack(export_all(netlists))
        self._cores = [
            asdict(core)
            | {
                "label": core.label,
                "latency": netlist.component.latency,
                "ports": {port.name: port.width for port in netlist.ports},
            }
            for core, netlist in zip(cores, netlists, strict=True)
        ]

    def run(
        self,
        seed: int,
        *,
        scenario: str | None = None,
        longest_period: int = 2100,
        simulator: str | None = None,
        waves: Path | None = None,
    ) -> list[Outcome]:
        """Outcomes are named `LABEL/SCENARIO`. Periods up to `longest_period` are run in full."""
        return simulate(
            self.design,
            "isoweight_sim.benches.cores",
            parameters={"cores": self._cores, "seed": seed, "longest_period": longest_period},
            only=scenario and f"/{scenario}$",
            seed=seed,
            simulator=simulator,
            waves=waves,
        )
