"""Runs the benches of some blocks, all in one build of the simulator."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from isoweight_hdl.tools.export import export_all
from isoweight_models.errors import InputError, ToolError
from isoweight_sim.blocks import Unit
from isoweight_sim.coverage import Coverage
from isoweight_sim.gate_level import Yosys, ice40_netlist
from isoweight_sim.rack import rack
from isoweight_sim.runner import INSTALL_COCOTB, BenchResult, simulate

_POINTS_FILE = "points.tsv"


class Regression:
    """The benches on some units, built once and run with any seeds.

    Args:
        units: What to bench.
        scenario: Runs only this one, on the units whose bench has it.
        yosys: Synthesises the units for the iCE40, so that the benches run on netlists.
        code_coverage: Also counts lines and toggles, which needs Verilator.

    Attributes:
        design: The Verilog of all the units.
        coverage: What the runs so far have reached.
    """

    def __init__(
        self,
        units: Sequence[Unit],
        *,
        scenario: str | None = None,
        yosys: Yosys | None = None,
        code_coverage: bool = False,
    ) -> None:
        self._units = [unit for unit in units if scenario in (None, *_scenarios(unit))]
        if not self._units:
            known = ", ".join(dict.fromkeys(name for unit in units for name in _scenarios(unit)))
            raise InputError(f"no scenario is called {scenario!r}; there are {known}")
        self._scenario, self._code_coverage = scenario, code_coverage
        modules = [unit.module for unit in self._units]
        self.design = rack(export_all(modules, branches=code_coverage))
        if yosys is not None:
            self.design = ice40_netlist(self.design, yosys)
        self.coverage = Coverage()

    def run(
        self,
        seed: int,
        *,
        longest_period: int = 2100,
        simulator: str | None = None,
        waves: Path | None = None,
    ) -> list[BenchResult]:
        """Outcomes are named `LABEL/SCENARIO`. Periods up to `longest_period` are run in full."""
        units = [self._describe(unit, longest_period) for unit in self._units]
        return simulate(
            self.design,
            "isoweight_sim.benches.suite",
            parameters={"units": units, "seed": seed, "points_file": _POINTS_FILE},
            seed=seed,
            simulator="verilator" if self._code_coverage else simulator,
            waves=waves,
            coverage=self._code_coverage,
            collect=self._collect,
        )

    def _describe(self, unit: Unit, longest_period: int) -> dict[str, Any]:
        return {
            "label": unit.label,
            "bench": unit.block.bench_module.__name__,
            "scenarios": [self._scenario] if self._scenario else _scenarios(unit),
            "parameters": unit.parameters | {"longest_period": longest_period},
            "inputs": {port.name: port.width for port in unit.module.ports if not port.output},
            "outputs": {port.name: port.width for port in unit.module.ports if port.output},
        }

    def _collect(self, folder: Path) -> None:
        hit = defaultdict(set)
        if (folder / _POINTS_FILE).exists():
            for line in (folder / _POINTS_FILE).read_text(encoding="utf-8").splitlines():
                label, point = line.split("\t")
                hit[label].add(point)
        for unit in self._units:
            points = unit.block.bench_module.points(unit.parameters)
            self.coverage.add_functional(unit.block.name, points, hit[unit.label])
        if self._code_coverage:
            if not (folder / "coverage.dat").exists():
                raise ToolError("Verilator ended without writing its coverage")
            data = (folder / "coverage.dat").read_text(errors="replace")
            blocks = {unit.label: unit.block.name for unit in self._units}
            self.coverage.add_verilator(data, self.design, blocks)


def _scenarios(unit: Unit) -> list[str]:
    try:
        return list(unit.block.bench_module.SCENARIOS)
    except ModuleNotFoundError as error:
        raise ToolError(f"{error.name} not found: {INSTALL_COCOTB}") from error
