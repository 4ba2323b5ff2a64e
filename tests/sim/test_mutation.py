"""Puts one plausible fault at a time into the gateware, and requires a bench to fail."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import mutant_runner
import pytest
from gateware_mutants import MUTANTS

import isoweight_hdl
from isoweight_sim.blocks import BLOCKS

SOURCES = Path(isoweight_hdl.__file__).parent


def run_mutants(*arguments):
    command = [sys.executable, mutant_runner.__file__, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_each_mutant_is_one_edit_of_a_standard_build():
    for mutant in MUTANTS:
        mutant_runner.edited(mutant, (SOURCES / f"{mutant.module}.py").read_text())
        assert mutant.label in mutant_runner.block_of(mutant).standard
    assert len({mutant.name for mutant in MUTANTS}) == len(MUTANTS)


@pytest.mark.verify
@pytest.mark.parametrize("block", [block.name for block in BLOCKS])
def test_the_bench_catches_every_mutant_and_passes_the_original(block):
    *mutants, (_, original) = run_mutants("bench", block).items()
    assert original is None
    assert len(mutants) >= 3
    # A bench that merely crashed would not name the clock.
    assert [(name, said) for name, said in mutants if not (said or "").startswith("clock ")] == []


@pytest.mark.verify
@pytest.mark.parametrize("name", [mutant.name for mutant in MUTANTS if mutant.refutes])
def test_a_proof_refutes(name, tmp_path):
    assert run_mutants("refute", name, str(tmp_path))


def test_a_failure_is_recorded_and_its_printed_command_repeats_it(tmp_path):
    (mutant,) = (mutant for mutant in MUTANTS if mutant.name == "stale mask after a load")
    path = shutil.copytree(SOURCES, tmp_path / "isoweight_hdl") / f"{mutant.module}.py"
    path.write_text(mutant_runner.edited(mutant, path.read_text()))

    def run(*arguments):
        command = [sys.executable, "-m", "isoweight", *arguments]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True
        )

    done = run("regress", "--seeds=2", "--first-seed=5", "--core=delay_n3", "--junit=results.xml")
    assert done.returncode == 1
    report = ElementTree.parse(tmp_path / "results.xml").getroot()
    failures = list(report.iter("failure"))
    assert [suite.get("name") for suite in report] == ["seed5", "seed6"]
    assert (report.get("tests"), report.get("failures")) == ("10", str(len(failures)))
    assert f"repeat: {failures[-1].text}" in done.stdout

    again = run(*shlex.split(failures[-1].text)[1:])
    assert "seed 6: 0 passed, 1 failed" in again.stdout
    assert failures[-1].get("message") in again.stdout
