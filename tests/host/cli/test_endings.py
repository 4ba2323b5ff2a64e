"""The exit status under --require, and what is left when a run is ended from outside."""

import json
import signal
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner
from reference import EXAMPLES

import isoweight
from isoweight.cli import main

MODEL = str(EXAMPLES / "k2-8.toml")
TRUTH = 5.39333211979e-05
ENDLESS = [MODEL, "--method", "crude", "--rel-error", "1e-9", "--json", "--checkpoint"]


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--require", "0.01%"], 0, "is met"),
        (["--require", "5.39e-5"], 3, "is not met: the unreliability is at least 5.393e-05"),
        (["--require", "5e-5", "--method", "crude", "--samples", "100"], 3, "not shown"),
        (["--require", "2"], 2, "must be from 0 to 1"),
    ],
)
def test_a_requirement_is_held_against_the_upper_end(flags, status, words):
    done = CliRunner().invoke(main, ["estimate", MODEL, *flags])
    assert done.exit_code == status
    assert words in done.stderr


def test_estimate_takes_a_path():
    assert isoweight.estimate(EXAMPLES / "k2-8.toml").unreliability == pytest.approx(TRUTH)


def assert_partial(output, stopped):
    found = json.loads(output)
    assert found["stopped"] == stopped
    assert found["interval"][0] <= TRUTH <= found["interval"][1] < 1e-2


def test_sigterm_prints_the_result_so_far(tmp_path):
    journal = tmp_path / "run"
    command = [sys.executable, "-m", "isoweight", "estimate", *ENDLESS, str(journal)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 3000):
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert_partial(process.communicate(timeout=60)[0], "interrupted")
    assert process.returncode == 143


def test_a_full_disk_prints_the_result_so_far_and_leaves_a_checkpoint_that_resumes(tmp_path):
    resource = pytest.importorskip("resource")
    isoweight.estimate(MODEL, method="crude", samples=10)  # so that no kernel has to be written
    done = subprocess.run(
        [sys.executable, "-B", "-m", "isoweight", "estimate", *ENDLESS, str(tmp_path / "run")],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
    )
    assert done.returncode == 1
    assert "cannot write to the checkpoint" in done.stderr
    assert_partial(done.stdout, "source-failed")
    again = isoweight.estimate(MODEL, method="crude", rel_error=0.3, checkpoint=tmp_path / "run")
    assert again.notices[0].startswith("resumed")
