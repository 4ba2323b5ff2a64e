"""Runs a cocotb bench on an Amaranth component or on Verilog, under Icarus or Verilator.

`ISOWEIGHT_SIMULATOR` chooses the simulator, and `ISOWEIGHT_WAVES` names a folder for waveforms.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any
from unittest import mock
from xml.etree import ElementTree

from amaranth.lib import wiring

from isoweight_hdl.tools.cache import cached
from isoweight_hdl.tools.export import Design, export
from isoweight_models.errors import InputError, ToolError
from isoweight_sim.verilator import OLDEST, find_verilator

SIMULATORS = ("icarus", "verilator")
INSTALL_COCOTB = "`pip install cocotb cocotbext-axi cocotbext-uart`"
_PARAMETERS = "ISOWEIGHT_BENCH_PARAMETERS"
_REMEDIES = {
    "icarus": "put Icarus Verilog on PATH",
    "verilator": f"put Verilator {OLDEST} or later on PATH or `pip install verilator`",
}
_BUILD_ARGUMENTS = {
    "icarus": [],
    # Benches are short, so compiling takes longer than running: compile one file, unoptimised.
    "verilator": ["-Wno-fatal", "-Wno-lint", "--output-split", "0", "--no-public-flat-rw"],
}


@dataclass(frozen=True)
class BenchResult:
    """One cocotb test. `failure` is None if it passed."""

    name: str
    seconds: float
    failure: str | None


def bench_parameters() -> dict[str, Any]:
    """Inside a bench: the `parameters` that it was started with."""
    return json.loads(os.environ.get(_PARAMETERS, "{}"))


def available_simulators() -> list[str]:
    """Those that are installed, the one that builds fastest first."""
    found = (shutil.which("iverilog"), find_verilator())
    return [name for name, path in zip(SIMULATORS, found, strict=True) if path]


def choose_simulator(name: str | None = None) -> str:
    name = name or os.environ.get("ISOWEIGHT_SIMULATOR")
    if name and name not in SIMULATORS:
        raise InputError(f"the simulator must be icarus or verilator, not {name!r}")
    if util.find_spec("cocotb") is None:
        raise ToolError(f"cocotb not found: {INSTALL_COCOTB}")
    usable = [found for found in available_simulators() if found == (name or found)]
    if not usable:
        remedy = _REMEDIES[name] if name else ", or ".join(_REMEDIES.values())
        raise ToolError(f"{name or 'a simulator'} not found: {remedy}")
    return usable[0]


def run_bench(design: wiring.Component | Design, bench: str, **options: Any) -> list[BenchResult]:
    """As `simulate`, but raises `AssertionError` if any test fails."""
    outcomes = simulate(design, bench, **options)
    if failures := [f"{o.name}: {o.failure}" for o in outcomes if o.failure]:
        raise AssertionError("\n".join(failures))
    return outcomes


def simulate(
    design: wiring.Component | Design,
    bench: str,
    *,
    parameters: Mapping[str, Any] | None = None,
    only: str | None = None,
    seed: int = 0,
    simulator: str | None = None,
    waves: Path | None = None,
    coverage: bool = False,
    collect: Callable[[Path], None] = lambda folder: None,
) -> list[BenchResult]:
    """Runs the tests of the importable module `bench` whose names match the pattern `only`.

    A component's ports are named as in its exported Verilog. The bench must drive every
    input, and gets `parameters` from `bench_parameters`. Builds are cached. It is a `ToolError`
    if no test ran.

    With `coverage`, Verilator counts lines and toggles in `coverage.dat`. `collect` is called
    with the folder that holds it, and whatever else the bench wrote, before that is deleted.
    """
    simulator = choose_simulator(simulator)
    if not isinstance(design, Design):
        design = export(design)
    if waves is None and (folder_name := os.environ.get("ISOWEIGHT_WAVES")):
        waves = Path(folder_name)
    build = _build(design, simulator, waves is not None, coverage)

    with tempfile.TemporaryDirectory(prefix="isoweight-bench-") as scratch:
        folder = Path(scratch)
        # cocotb exits on some failed tests and not on others. Only the results file is trusted.
        with suppress(SystemExit, RuntimeError):
            _cocotb(simulator).test(
                test_module=bench,
                hdl_toplevel=design.name,
                hdl_toplevel_lang="verilog",
                build_dir=build,
                test_dir=folder,
                results_xml=str(folder / "results.xml"),
                log_file=folder / "bench.log",
                test_filter=only,
                seed=seed,
                waves=waves is not None,
                plusargs=["+dumpfile_path=dump.fst"],
                extra_env={_PARAMETERS: json.dumps(parameters or {}), "COCOTB_ANSI_OUTPUT": "0"},
            )
        if waves is not None:
            stem = re.sub(r"\W+", "_", f"{design.name}_{bench.rpartition('.')[2]}_{only or 'all'}")
            _keep_waves(folder, waves / f"{stem[:200].strip('_')}_seed{seed}")
        outcomes = _outcomes(folder, bench)
        collect(folder)
        return outcomes


def _cocotb(simulator: str) -> Any:
    from cocotb_tools.runner import get_runner

    runner = get_runner(simulator)
    runner.log.disabled = True
    return runner


@cache
def _icarus_version() -> str:
    return subprocess.run(["iverilog", "-V"], capture_output=True, text=True, check=False).stdout


def _build(design: Design, simulator: str, waves: bool, coverage: bool) -> Path:
    arguments = _BUILD_ARGUMENTS[simulator] + ["--coverage-line", "--coverage-toggle"] * coverage
    verilator = find_verilator() if simulator == "verilator" else None

    def build(folder: Path) -> None:
        sources = [folder / "design.v"]
        sources[0].write_text(design.verilog)
        if verilator:
            # Opening only the top module to the bench leaves Verilator far less to compile.
            sources.insert(0, folder / "public.vlt")
            sources[0].write_text(
                f'`verilator_config\npublic_flat_rw -module "{design.name}" -var "*"\n'
            )
        log = folder / "build.log"
        try:
            with mock.patch.dict(os.environ, verilator.environment() if verilator else {}):
                _cocotb(simulator).build(
                    sources=sources,
                    hdl_toplevel=design.name,
                    build_args=arguments,
                    build_dir=folder,
                    timescale=("1ns", "1ps"),
                    waves=waves,
                    log_file=log,
                )
        except (RuntimeError, SystemExit, ValueError) as error:
            raise ToolError(f"{simulator} could not build {design.name} (see {log})") from error

    # A Verilator build links to this environment's cocotb by its path.
    version = verilator.version if verilator else _icarus_version()
    tools = [version, metadata.version("cocotb"), sys.prefix]
    inputs = [design.name, design.verilog, str(waves), *arguments, *tools]
    return cached(simulator, inputs, build)


def _keep_waves(folder: Path, stem: Path) -> None:
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        for dump in folder.glob("dump.*"):
            shutil.move(dump, stem.with_suffix(dump.suffix))
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=str(stem.parent)) from error


def _outcomes(folder: Path, bench: str) -> list[BenchResult]:
    outcomes = []
    with suppress(OSError, ElementTree.ParseError):
        for case in ElementTree.parse(folder / "results.xml").iter("testcase"):
            if case.find("skipped") is None:
                faults = [*case.iter("failure"), *case.iter("error")]
                failure = (
                    (faults[0].get("message") or faults[0].text or "failed") if faults else None
                )
                outcomes.append(
                    BenchResult(case.attrib["name"], float(case.get("time", 0)), failure)
                )
    if not outcomes:
        log = folder / "bench.log"
        tail = log.read_text(errors="replace")[-2000:] if log.exists() else ""
        raise ToolError(f"no test of {bench} ran\n{tail}".strip())
    return outcomes
