import csv
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from isoweight.cli import main

EXAMPLES = Path(__file__).parents[3] / "examples" / "hierarchy"
SIX, FLOOD = (EXAMPLES / name for name in ("six-elements.toml", "flood-warning.toml"))


def run(*arguments):
    return CliRunner().invoke(main, ["hierarchy", *map(str, arguments)], catch_exceptions=False)


def test_json():
    found = json.loads(run(SIX, "--needs", 1, "--packets", "--json").stdout)
    assert (found["format"], found["exact"], found["method"]) == (1, True, "packets")
    assert found["unreliability"] == pytest.approx(0.111349)
    assert found["mean"]["value"] == pytest.approx(0.048843 + 2 * 0.308367 + 3 * 0.531441)
    assert found["packets"][7]["states"] == ["working", "failed", "failed"]


def test_the_curve_meets_the_answer_at_the_mission_time():
    found = json.loads(run(FLOOD, "--times", "0:4000:2000", "--json").stdout)
    start, middle, end = (point["unreliability"]["value"] for point in found["curve"])
    assert 0 == start < middle < end
    assert middle == pytest.approx(found["unreliability"])
    assert found["mttf"]["value"] > 4000


def test_text_lists_the_packets_and_groups_a_long_distribution():
    rows = [line.split() for line in run(SIX, "--packets").stdout.splitlines()]
    assert ["8", "e1", "!e2", "!e3", "0.009", "0", "3"] in rows
    text = run(EXAMPLES / "meters.toml").stdout
    assert "8,001 to 8,499" in text
    assert len(text.splitlines()) < 40


def test_the_report_keeps_a_name_as_text_and_exports_every_count(tmp_path):
    text = FLOOD.read_text().replace("Flood warning", "<script>x</script>")
    (tmp_path / "h.toml").write_text(text.replace("worth = 4", "worth = 40"))
    files = "--report", tmp_path / "r.html", "--export", tmp_path
    found = json.loads(run(tmp_path / "h.toml", "--json", *files).stdout)
    page = (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;x" in page
    assert "<script" not in page
    _, *rows = csv.reader((tmp_path / "distribution.csv").read_text("utf-8-sig").splitlines())
    assert [float(row[1]) for row in reversed(rows)] == found["distribution"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.toml"], "absent.toml: cannot read"),
        ([SIX, "--needs", 4], "from 1 to the 3 leaves"),
        ([SIX, "--curve"], "no probability in this network depends on time"),
        ([FLOOD, "--time", -1], "not negative"),
        ([FLOOD, "--times", "1,nan"], "not a finite number"),
        ([FLOOD, "--samples", 0], "--samples must be"),
        ([FLOOD, "--report", "r.txt"], "name it .html"),
    ],
)
def test_bad_arguments(arguments, cause):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
