"""The cores that the regression covers, and one run of the benches on them."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_hdl.tools.export import export_all
from isoweight_models.delay_synthesis import delay_function
from isoweight_models.errors import InputError
from isoweight_sim.gate_level import Yosys, ice40_netlist
from isoweight_sim.rack import rack
from isoweight_sim.runner import BenchResult, simulate

SIZES = (2, 3, 5, 8, 31, 32, 33, 64, 100)
SCENARIOS = ("back_pressure", "long_run", "edge_seeds", "reload", "reset")


def standard_cores() -> list[CoreSpec]:
    cores = []
    for n in SIZES:
        cores += [
            CoreSpec("uniform", n),
            CoreSpec("shift", n),
            CoreSpec("shift", n, fast_mixing=True),
        ]
        cores.append(CoreSpec("delay", n))
    cores += [CoreSpec("shift", 8, 3), CoreSpec("shift", 33, 4, fast_mixing=True)]
    # Each way of building a fixed weight, and necklaces that repeat within 2, 3, 4 and 8 cells.
    fixed = [(2, 1), (3, 0), (3, 3), (4, 2), (5, 4), (8, 4), (9, 3), (12, 6), (12, 8), (12, 9)]
    fixed += [(16, 4), (18, 3), (31, 2), (31, 4), (32, 4), (33, 3), (64, 2), (64, 4), (100, 3)]
    cores += [CoreSpec("delay", n, k) for n, k in fixed]
    return cores + cores_labelled(["delay_n8_k3_function", "delay_n31_k2_function"])


def cores_labelled(labels: Sequence[str]) -> list[CoreSpec]:
    """The cores with these values of `Core.label`, or the standard set if there are none."""
    cores = {}
    for label in labels:
        pattern = r"(uniform|shift|delay)_n(\d{1,9})(?:_k(\d{1,9}))?(_fast|_function)?"
        if not (match := re.fullmatch(pattern, label)):
            raise InputError(
                f"{label!r} is not a core's label, such as uniform_n5, shift_n31, shift_n31_fast, "
                "delay_n64, delay_n64_k4 or delay_n8_k3_function"
            )
        n, k = int(match[2]), int(match[3]) if match[3] else None
        if match[4] == "_function" and k is None:
            raise InputError(f"{label}: a delay function needs a fixed k")
        function = delay_function(n, k) if match[4] == "_function" and k is not None else None
        core = CoreSpec(match[1], n, k, match[4] == "_fast", function)
        cores[core.label] = core
    return list(cores.values()) or standard_cores()


def check_scenario(name: str | None) -> None:
    if name is not None and name not in SCENARIOS:
        raise InputError(f"no scenario is called {name!r}; there are {', '.join(SCENARIOS)}")


class Regression:
    """The benches on some cores, built once and run with any seeds.

    Given a `yosys`, they run on netlists that it synthesises for the iCE40.
    """

    def __init__(self, cores: Sequence[CoreSpec], yosys: Yosys | None = None) -> None:
        netlists = [core.netlist() for core in cores]
        self.design = rack(export_all(netlists))
        if yosys is not None:
            self.design = ice40_netlist(self.design, yosys)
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
    ) -> list[BenchResult]:
        """Outcomes are named `LABEL/SCENARIO`. Periods up to `longest_period` are run in full."""
        check_scenario(scenario)
        return simulate(
            self.design,
            "isoweight_sim.benches.cores",
            parameters={
                "cores": self._cores,
                "scenarios": [scenario] if scenario else SCENARIOS,
                "seed": seed,
                "longest_period": longest_period,
            },
            seed=seed,
            simulator=simulator,
            waves=waves,
        )
