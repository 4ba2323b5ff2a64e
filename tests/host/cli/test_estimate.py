import json
import math
import subprocess
import sys

import pytest
from click.testing import CliRunner
from reference import EXAMPLES

import isoweight
from isoweight.cli import main

SHIP = str(EXAMPLES / "ship-control.toml")
KEYS = {
    *("format", "unreliability", "reliability", "std_error", "interval", "confidence", "exact"),
    *("converged", "samples", "seconds", "method", "source", "seed", "strata"),
    *("model", "components", "time", "rel_error", "route", "units", "stopped", "survives"),
    "notices",
}


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.mark.parametrize("method", ["auto", "conditional", "biased"])
def test_json_has_the_promised_keys_and_the_api_s_numbers(method):
    done = run("estimate", SHIP, "--json", "--method", method, "--samples", "2e5", "--time", "2000")
    found = json.loads(done.stdout)
    same = isoweight.estimate(isoweight.load(SHIP), method=method, samples=200_000, time=2000)
    assert set(found) >= KEYS
    assert (found["format"], found["time"]) == (1, 2000)
    assert (found["unreliability"], *found["interval"]) == (same.unreliability, *same.interval)
    columns = {"failures", "mass", "samples", "failing", "contribution", "treatment"}
    assert all(set(row) >= columns for row in found["strata"])
    total = math.fsum(row["contribution"] for row in found["strata"])
    assert total == pytest.approx(same.unreliability, rel=1e-9, abs=0)


def test_the_table_and_a_run_that_ends_short():
    done = run("estimate", SHIP, "--method", "conditional", "--samples", "100000")
    assert done.exit_code == 0
    for text in ("99.7% interval", "any 4 failures", "0-4", "empty", "sampled", "not converged"):
        assert text in done.stdout
    assert "the samples ran out" in done.stderr


def test_a_model_s_name_stays_text(tmp_path):
    text = (EXAMPLES / "k2-8.toml").read_text().replace('"K(2,8)"', r'"[red]x[/b] \u001b[2J"')
    (tmp_path / "m.toml").write_text(text)
    assert r"[red]x[/b] \x1b[2J" in run("estimate", str(tmp_path / "m.toml")).stdout


@pytest.mark.parametrize(
    "arguments", [["missing.toml"], [SHIP, "--samples", "1.5"], [SHIP, "--confidence", "99"]]
)
def test_bad_input_exits_with_2(arguments):
    done = run("estimate", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert arguments[-1] in done.stderr


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "numba", "amaranth", "networkx", "lark"}),
        (["estimate", SHIP], {"numba", "amaranth", "scipy", "matplotlib"}),
    ],
)
def test_start_up_loads_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "isoweight", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rsplit("|", 1)[-1].strip() for line in log.splitlines()}
    assert "click" in loaded
    assert not loaded & unwanted


def test_compare_gives_every_estimator_the_same_allowance():
    arguments = ("compare", SHIP, "--samples", "1e6", "--repeats", "2")
    found = json.loads(run(*arguments, "--json").stdout)
    entries = {entry["method"]: entry for entry in found["entries"]}
    assert set(entries) == {"conditional", "uniform", "biased", "crude", "splitting"}
    assert all(8e5 < e["samples"] <= 1e6 and e["covered"] == 2 for e in entries.values())
    assert entries["crude"]["error"] > 0.9 * found["reference"], "it sees no failure"
    assert entries["conditional"]["error"] < 0.1 * found["reference"]
    assert "2/2" in run(*arguments).stdout


def test_every_public_name_resolves():
    assert all(getattr(isoweight, name) for name in isoweight.__all__)
    with pytest.raises(AttributeError):
        _ = isoweight.nothing
