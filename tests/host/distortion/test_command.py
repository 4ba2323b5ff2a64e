import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from isoweight.cli import main

EXAMPLES = Path(__file__).parents[3] / "examples" / "distortion"
HALF_ADDER = ("-e", "s = a ^ b", "-e", "c = a & b")


def run(*arguments):
    return CliRunner().invoke(main, ["distortion", *map(str, arguments)], catch_exceptions=False)


def test_json():
    found = json.loads(run(*HALF_ADDER, "--p0", 0.9, "--tables", "--json").stdout)
    assert (found["format"], found["exact"], found["inputs"]) == (1, True, ["a", "b"])
    assert found["joint"]["right"] == pytest.approx(0.873333, abs=5e-7)
    assert found["product"]["right"] == pytest.approx(0.819131, abs=5e-7)
    assert (found["outputs"][0]["name"], round(found["outputs"][0]["gain"], 4)) == ("s", 0.0809)
    assert found["tables"][-1]["values"] == ["0110", "1000"]


def test_text_has_the_joint_probability_beside_the_product():
    rows = [line.split() for line in run(*HALF_ADDER, "--p0", 0.9, "--tables").stdout.splitlines()]
    assert ["All", "outputs", "are", "right", "0.873333"] in rows
    assert ["The", "paper's", "product", "0.819131"] in rows
    assert ["33", "0.00111111", "0110", "4", "1000", "2", "2"] in rows


def test_a_short_run_says_so():
    result = run(EXAMPLES / "voter.toml", "--method", "sampled", "--samples", 100)
    assert result.exit_code == 0
    assert "not converged" in result.stderr


def test_the_report_keeps_a_name_as_text(tmp_path):
    (tmp_path / "c.bench").write_text("INPUT(a)\nOUTPUT(@<b>)\nOUTPUT(a)\n@<b> = NOT(a)")
    run(tmp_path / "c.bench", "--inverted", 0.25, "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "@&lt;b&gt;" in page
    assert "@<b>" not in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give either a circuit's file or its expressions"),
        (HALF_ADDER, "no input is ever distorted"),
        (["-e", "y = a &", "--p0", 0.9], "in 'y = a &': the expression ends too soon"),
        (["-e", "x & y", "--p0", 0.9], "give the output a name"),
        (["-e", "y = a", "-e", "y = b"], "defined twice"),
        (["-e", "y = y & a"], "depends on itself"),
        ([*HALF_ADDER, "--p0", 1.5], "--p0 must be from 0 to 1"),
        ([*HALF_ADDER, "--p0", 0.9, "--inverted", 0.1], "not both"),
        ([*HALF_ADDER, "--p0", 0.9, "--kinds", "stuck-at1"], "did you mean 'stuck-at-1'"),
        ([*HALF_ADDER, "--stuck-at-0", 0.6, "--inverted", 0.6], "add up to 1.2"),
        ([*HALF_ADDER, "--inverted", "2"], "inverted must be from 0 to 1"),
        ([EXAMPLES / "voter.toml", EXAMPLES / "adder-inputs.csv"], "after --probabilities"),
    ],
)
def test_bad_arguments(arguments, cause):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
