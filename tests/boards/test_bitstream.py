"""What would be flashed, checked as a board would be. Only the PLL and the wires are stand-ins."""

import json
import shutil

import pytest
from bitstream_rig import BitstreamPort
from board_rig import board_command
from reference import EXAMPLES
from usb_rig import plug_in

from isoweight.sources.device import ports, self_test
from isoweight_sim.verilator import find_verilator

MODEL = EXAMPLES / "substation.toml"
# The iCEBreaker's pins, given here so that a build with others would fail.
PINS = {"oscillator": 35, "rx": 6, "tx": 9, "button": 10}


@pytest.mark.verify
def test_the_icebreaker_s_bitstream_meets_timing_and_passes_board_check(tmp_path, monkeypatch):
    done = board_command("build", MODEL, "--board", "icebreaker", "--lanes", 3, "--json")
    assert done.exit_code == 0, done.output
    made = json.loads(done.stdout)
    assert made["fmax_mhz"] >= made["clock_mhz"]
    plug_in(monkeypatch)
    flashed = board_command("flash", made["bitstream"], "--board", "icebreaker", "--dry-run")
    assert flashed.exit_code == 0, flashed.output
    if not (shutil.which("icebox_vlog") and find_verilator()):
        pytest.skip("IceStorm or Verilator is not installed")

    board = {"package": "sg48", "pins": PINS, "oscillator_hz": 12e6, "baud": 3_000_000}
    port = BitstreamPort(made["bitstream"], tmp_path, **board)
    assert port.clock_hz == made["clock_mhz"] * 1e6
    monkeypatch.setattr(ports, "SerialPort", lambda name: port)
    monkeypatch.setattr(self_test, "_CELLS", self_test._CELLS // 8)
    done = board_command("check", MODEL, "--source", port.name, "--json")
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)
    assert (found["failed"], found["retries"]) == ({}, 0)
    assert set(found["passed"]) == {*made["cores"], "lanes"} >= {"mixing", "delay", "conditional"}
