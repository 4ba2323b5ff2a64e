"""A finished result is not lost to standard output's encoding, or to a full disk."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

FULL = Path("/dev/full")
needs_a_full_device = pytest.mark.skipif(not FULL.exists(), reason="there is no /dev/full")


@pytest.fixture
def run(tmp_path):
    model = 'name = "Насос ±"\n[components]\na.q = 0.25\n[system]\nworks = "a"'
    (tmp_path / "m.toml").write_text(model, encoding="utf-8")

    def run(*arguments, encoding="utf-8", stdout=subprocess.PIPE, stderr=subprocess.PIPE):
        command = [sys.executable, "-m", "isoweight", *arguments]
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        return subprocess.run(command, stdout=stdout, stderr=stderr, env=environment, cwd=tmp_path)

    return run


@pytest.mark.parametrize(("encoding", "sign"), [("ascii", "+/-"), ("cp1252", "±")])
def test_a_narrow_encoding(run, encoding, sign):
    done = run("estimate", "m.toml", encoding=encoding)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.decode(encoding).startswith(rf"\u041d\u0430\u0441\u043e\u0441 {sign}: ")
    assert b"0.25" in done.stdout


@needs_a_full_device
def test_a_result_that_does_not_fit_goes_to_standard_error(run):
    with FULL.open("w") as full:
        done, helped = run("estimate", "m.toml", "--json", stdout=full), run("-h", stdout=full)
    error = b"error: cannot write to standard output: No space left on device\n"
    assert (helped.returncode, helped.stderr) == (1, error)
    assert done.returncode == 1
    assert done.stderr.endswith(error)
    assert json.loads(done.stderr.removesuffix(error))["unreliability"] == 0.25


@needs_a_full_device
def test_a_notice_that_does_not_fit_stops_nothing(run):
    with FULL.open("w") as full:
        done = run("estimate", "m.toml", "--json", "--q", "1%", stderr=full)
    assert (done.returncode, json.loads(done.stdout)["unreliability"]) == (0, 0.25)
