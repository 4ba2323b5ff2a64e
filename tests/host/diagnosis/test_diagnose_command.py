import base64
import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from reference import EXAMPLES

from isoweight.cli import main

BUSES = "buses -n 12 -k 3 --channel 0.5 --read 4 --exchange 2 --self-test 100"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("example.csv").write_bytes((EXAMPLES / "mutual-tests.csv").read_bytes())

    def run(line, status=0):
        result = CliRunner().invoke(main, ["diagnose", *shlex.split(line)])
        assert result.exit_code == status, result.output
        if "--json" not in line:
            return " ".join(result.output.split())
        facts = json.loads(result.stdout)
        assert facts["format"] == 1
        return facts

    return run


def test_the_example_is_settled_by_the_tests_that_it_asks_for(run):
    assert "Undetermined cpu4, cpu6" in run("syndrome example.csv -m 4")
    for left, outcome in ((2, "pass"), (1, "fail")):
        found = run("syndrome example.csv -m 4 --json")
        assert found["tests_left"] == left
        with Path("example.csv").open("a") as file:
            print(*found["next_test"], outcome, sep=",", file=file)
    assert "Faulty cpu1, cpu3, cpu5, cpu6 Undetermined none" in run("syndrome example.csv -m 4")


def test_an_unexplained_syndrome_is_reported_as_that(run):
    assert "no set of up to 2 faults fits Faults needed 3" in run("syndrome example.csv -m 2")
    assert run("syndrome example.csv -m 2 --json")["explained"] is False


def test_a_graph_is_a_syndrome_with_nothing_run(run):
    facts = run("graph -n вузол[1..7] --offsets 1..3 -o t.csv --json")
    assert (facts["diagnosability"], len(facts["tests"])) == (3, 21)
    found = run("syndrome t.csv -m 3 --only-pending --json")
    assert len(found["undetermined"]) == 7
    assert found["next_test"] in facts["tests"]


@pytest.mark.parametrize("scheme", ["parallel", "sequential"])
def test_a_simulated_run_is_a_syndrome(run, scheme):
    run(f"simulate {scheme} -n 11 -m 4 --faulty 1,3,10 --behaviour lie -o t.csv")
    found = run("syndrome t.csv -m 4 --json")
    assert (found["faulty"], found["undetermined"]) == (["1", "3", "10"], [])


def test_verify_and_buses(run):
    assert "Most tests 15 Bound 15: met Wrong answers 0" in run("verify parallel -n 7 -m 3")
    assert run("verify sequential -n 50 -m 9 --trials 5 --json")["holds"] is True
    assert "Buses 4 Test time 152" in run(BUSES)
    assert run(f"{BUSES} --max-time 170 --json")["buses"] == 2
    assert "two groups at once" in run(f"{BUSES} --buses 5")


def test_names_stay_text(run):
    Path("t.csv").write_text("tester,tested,result\n<b>&\x1b[2J,[red]x,fail\n")
    printed = run("syndrome t.csv -m 1 --report t.html")
    assert "[red]x" in printed
    assert "\x1b" not in printed
    page = Path("t.html").read_text("utf-8")
    assert "<b>&" not in page
    drawing = ElementTree.fromstring(
        base64.b64decode(re.search(r"svg\+xml;base64,([^\"]*)", page)[1])
    )
    assert "[red]x" in drawing.itertext()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("syndrome missing.csv -m 1", "missing.csv: cannot read"),
        ("syndrome example.csv -m -1", "from 0 to 9"),
        ("syndrome example.csv -m 1 --report out.csv", "name it .html"),
        ("graph -n 9 --offsets 3..1 -o out.csv", "write the offsets as"),
        ("graph -n 3 -o out.csv", "from 1 to 2, not 3"),
        ("simulate parallel -n cpu[1..9] -m 4 --faulty cpu10 -o out.csv", "unknown processor"),
    ],
)
def test_bad_input_writes_nothing(run, line, cause):
    assert cause in run(line, status=2)
    assert not Path("out.csv").exists()
