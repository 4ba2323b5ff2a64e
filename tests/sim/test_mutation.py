"""Puts one plausible fault at a time into a copy of the cores, and requires a bench to fail."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import isoweight_hdl
from isoweight_sim.regression import standard_cores

# By the fault's name: the file, its right and wrong text, and a core of the standard set.
FAULTS = {
    "wrong tap": ("parts/prng", "c.shift_right(4)", "c.shift_right(5)", "uniform_n8"),
    "seed 0 locks up": ("parts/prng", "[2], lane_constant(stream)", "[2], 0", "uniform_n8"),
    "streams share a seed": ("parts/prng", "LANE_TURN * stream", "0", "shift_n100_fast"),
    "carry lost in the product": (
        "parts/scaler",
        "passes[index] & makes[below]",
        "C(0)",
        "uniform_n5",
    ),
    "carry lost between limbs": ("uniform", "limbs[stage - 1][-1]", "C(0)", "uniform_n8"),
    "modulus off by one": ("uniform", "(total - n)", "(total - n - 1)", "uniform_n5"),
    "sum cleared too briefly": ("uniform", "self.latency - 2", "self.latency - 3", "uniform_n5"),
    "cut off by one": ("parts/two_ring", "decoded[part]", "decoded[1:][part]", "shift_n8"),
    "overwrite not followed": ("parts/two_ring", "stale | overwrite", "stale", "shift_n31"),
    "comparison wraps": ("parts/two_ring", "agree[-2:].all()", "agree[-2]", "shift_n32"),
    "first bit not loaded": ("parts/two_ring", "decoded[0] & ~idle", "decoded[0]", "shift_n8"),
    "strobe held too long": ("parts/handshake", "offered & ~(taken & copy)", "offered", "shift_n3"),
    "mask loaded turned": ("parts/two_ring", "self.latency - 2", "self.latency - 1", "shift_n8"),
    "layers share coins": ("parts/shuffle", "LAYER_TURN * layer", "0", "shift_n8_fast"),
    "missed stall": ("parts/handshake", "~stalled | offered", "C(1)", "shift_n3"),
    "missed stall in the shuffle": ("parts/handshake", "1] & ~stalled", "1]", "shift_n5_fast"),
    "load lost in a stall": ("parts/handshake", "~stalled | offered", "~stalled", "delay_n5"),
    "stale mask after a load": ("parts/handshake", "stalled & ~taken", "stalled", "delay_n5"),
    "warm-up not restarted": ("parts/handshake", "age[-1] & ~loading", "age[-1]", "uniform_n2"),
    "valid after reset": ("parts/handshake", "age[-1] & started &", "age[-1] &", "uniform_n2"),
    "delay inverted": ("delay", "Mux(delay,", "Mux(~delay,", "delay_n5"),
    "last a clock late": ("delay", "cells.rotate_right(1)", "cells", "delay_n5"),
    "ties lose": ("parts/rotation_test", " | repeats[gcd(i, n)]", "", "delay_n8"),
    "ties win": (
        "parts/rotation_test",
        "word[i:] < word[:-i]",
        "word[i:] <= word[:-i]",
        "delay_n8",
    ),
    "repeating necklace not cut": (
        "parts/necklace_walk",
        "closing, *early",
        "closing",
        "delay_n16_k4",
    ),
    "successor unsettled": (
        "parts/necklace_walk",
        "n // common - 1",
        "n // common",
        "delay_n12_k6",
    ),
    "literal's sign lost": ("fixed_delay", "else ~cells", "else cells", "delay_n8_k3_function"),
}


def isoweight_with(fault, folder):
    """Runs the command line on a copy of the cores, with the fault or with none."""
    copy = shutil.copytree(Path(isoweight_hdl.__file__).parent, folder / "isoweight_hdl")
    if fault:
        module, right, wrong, _ = FAULTS[fault]
        text = (copy / f"{module}.py").read_text()
        assert text.count(right) == 1
        (copy / f"{module}.py").write_text(
            text.replace(right, wrong) + "\nfrom amaranth import C\n"
        )
    environment = os.environ | {"PYTHONPATH": str(folder)}

    def run(*arguments):
        command = [sys.executable, "-m", "isoweight", *arguments]
        return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)

    return run


@pytest.mark.verify
@pytest.mark.parametrize("fault", FAULTS)
def test_the_regression_catches(fault, tmp_path):
    done = isoweight_with(fault, tmp_path)("regress", "--core", FAULTS[fault][-1])
    assert done.returncode == 1
    assert ": clock " in done.stdout, done.stderr


@pytest.mark.verify
def test_a_copy_with_no_fault_passes(tmp_path):
    labels = sorted({label for *_, label in FAULTS.values()})
    assert set(labels) <= {core.label for core in standard_cores()}
    done = isoweight_with(None, tmp_path)("regress", *(f"--core={label}" for label in labels))
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_failure_is_recorded_and_its_printed_command_repeats_it(tmp_path):
    run = isoweight_with("stale mask after a load", tmp_path)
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
