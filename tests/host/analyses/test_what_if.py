"""`what-if`, against closed forms."""

import csv
import json
import math
import shlex
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import isoweight
from isoweight import study
from isoweight.analyses import what_if as module
from isoweight.cli import main
from isoweight.core.result import Basis

MODEL = """time = 100
[components]
"cpu[1..3]" = { rate = 1e-4 }
[system]
works = "atleast(%d, cpu[1..3])"
"""


def two_of_three(rate, hours, coverage=1.0):
    q = -math.expm1(-rate * hours)
    return 1 - (1 - q) ** 3 - 3 * coverage * q * (1 - q) ** 2


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, needed in (("vote", 2), ("any", 1)):
        (tmp_path / f"{name}.toml").write_text(MODEL % needed)

    def run(line, status=0):
        done = CliRunner().invoke(main, ["what-if", *shlex.split(line)], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return run


def test_every_combination_has_its_closed_form(run):
    settings = {
        "cpu[1..3].rate": np.array([1e-4, 3e-4]),
        "*.coverage": [1, "99%"],
        "time": ["1 y", 50],
    }
    found = study.what_if("vote.toml", settings)
    expected = [two_of_three(r, t, c) for r in (1e-4, 3e-4) for c in (1, 0.99) for t in (8760, 50)]
    assert list(pd.DataFrame(found.table()).unreliability) == pytest.approx(expected, rel=1e-9)
    assert len(json.loads(found.to_json())["cases"]) == 8
    assert len(repr(found)) < 100
    assert "cpu[1..3].rate" in found._repr_html_()


def test_the_command_writes_a_table_a_plot_and_a_page(run, tmp_path):
    files = "--csv t.csv --plot p.svg --report r.html --export out"
    done = run(f"vote.toml any.toml --set 'cpu[1..3].rate=1e5 FIT,2e5 FIT' {files} --json")
    expected = [two_of_three(1e-4, 100), two_of_three(2e-4, 100)]
    expected += [(-math.expm1(-x)) ** 3 for x in (0.01, 0.02)]
    cases = json.loads(done.stdout)["cases"]
    assert [x["unreliability"] for x in cases] == pytest.approx(expected, rel=1e-9, abs=0)
    assert (cases[3]["model"], cases[3]["settings"]) == ("any", {"cpu[1..3].rate": "2e5 FIT"})
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        ratios = [float(row["Ratio"]) for row in csv.DictReader(file)]
    assert ratios == pytest.approx([x / expected[0] for x in expected])
    labels = set(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())
    assert {"vote", "any", "cpu[1..3].rate, FIT"} <= labels
    assert "SHA-256" in (tmp_path / "r.html").read_text()
    assert {"inputs-1.csv", "inputs-2.csv"} <= {x.name for x in (tmp_path / "out").iterdir()}


def test_a_requirement_is_judged_by_the_upper_end(run, monkeypatch):
    assert "shown for 1 of 2" in run("vote.toml any.toml --require 1e-5", status=3).stdout
    run("vote.toml any.toml --require 1e-3")

    def estimate(system, **options):
        exact = isoweight.estimate(system, **options)
        return replace(exact, interval=(1e-4, 2e-3), std_error=1e-4, basis=Basis.SAMPLING)

    monkeypatch.setattr(module, "estimate", estimate)
    assert "not shown" in run("vote.toml --require 1e-3", status=3).stdout


def test_models_of_one_name_are_told_apart(run):
    system = isoweight.load("vote.toml")
    assert [x.model for x in study.what_if([system, system]).cases] == ["vote (1)", "vote (2)"]


def test_an_interrupted_run_keeps_its_cases_and_meets_no_requirement(run, monkeypatch):
    def estimate(system, **options):
        if system.time == 3:
            raise KeyboardInterrupt
        return isoweight.estimate(system, **options)

    monkeypatch.setattr(module, "estimate", estimate)
    done = run("vote.toml --set time=1,2,3 --require 0.5", status=3)
    assert "ended after 2 of 3 cases" in done.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--set cpu4.rate=1e-6", "unknown component 'cpu4'"),
        ("--set cpu1.rat=1e-6", "did you mean 'rate'"),
        ("--set cpu1.q=0.1,2", "from 0 to 1"),
        ("--set cpu1.q=0.1,", "a value is missing"),
        ("--set time=1,000", "a comma separates values"),
        ("--set 'cpu1.rate=10,20 FIT'", "every value its unit"),
        ("--set time=1,2 --time 3", "not both"),
        ("--set '*.q=0.1' --set time=1,2", "changes nothing"),
        ("--set 0.1", "is not TARGET=A,B"),
        ("--failed cpu9", "unknown component 'cpu9'"),
        ("--plot p.pdf", "name this file .svg or .png"),
        ("--require 2", "from 0 to 1"),
    ],
)
def test_bad_input_is_refused_before_any_run(run, monkeypatch, flags, cause):
    monkeypatch.setattr(module, "estimate", None)
    assert cause in run(f"vote.toml {flags}", status=2).stderr
