"""A cocotb test for each scenario of each unit in a rack. `Regression` supplies the parameters."""

from importlib import import_module
from pathlib import Path
from random import Random
from typing import Any

import cocotb

from isoweight_sim.benches.harness import Harness
from isoweight_sim.runner import bench_parameters

PARAMETERS = bench_parameters()


def _test(unit: dict[str, Any], scenario: str) -> Any:
    name = f"{unit['label']}/{scenario}"

    async def test(top: Any) -> None:
        # Seeded by name, so that a test does the same alone as among others.
        harness = Harness(top, unit, Random(f"{PARAMETERS['seed']}/{name}"))
        await import_module(unit["bench"]).SCENARIOS[scenario](harness)
        with Path(PARAMETERS["points_file"]).open("a", encoding="utf-8") as file:
            file.writelines(f"{unit['label']}\t{point}\n" for point in harness.hit)

    return cocotb.test(name=name)(test)


# cocotb finds tests among a module's globals.
globals().update(
    (f"test_{unit['label']}_{scenario}", _test(unit, scenario))
    for unit in PARAMETERS.get("units", [])
    for scenario in unit["scenarios"]
)
