import json
import shlex

import pytest
from click.testing import CliRunner
from reference import EXAMPLES

import isoweight
from isoweight.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(EXAMPLES)

    def run(line, status=0):
        result = CliRunner().invoke(main, ["model", *shlex.split(line)])
        assert result.exit_code == status, result.output
        return json.loads(result.stdout) if "--json" in line and not status else result.output

    return run


def test_build_show_and_compare(run):
    run("build -m 3 -n 8 --form canonical -o a.toml")
    assert "10 edges, 56 operands" in run("show a.toml")
    assert "no other vector changed" in run("build -m 3 -n 8 --survives x[1..3],x8 -o b.toml")
    run("build -m 3 -n 8 -o c.xml")
    assert run("equivalent a.toml c.xml").startswith("equivalent")
    result = run("equivalent a.toml b.toml --json")
    assert (result["counterexample"], result["down"]) == (["x1", "x2", "x3", "x8"], "first")
    assert "down:   a.toml" in run("equivalent b.toml a.toml")


@pytest.mark.parametrize("by", ["monotone", "exact", "functions", "chords"])
def test_a_built_file_tells_what_else_changed(run, by):
    run(f"build -m 3 -n 10 --survives x[1..3],x8 --fails x9,x10 --by {by} -o b.toml")
    circuit, rescued, killed = isoweight.load("b.toml").circuit, 0, 0
    for mask in set(range(1 << 10)) - {0b10000111, 0b1100000000}:
        rescued += mask.bit_count() > 3 and not circuit.fails(mask)
        killed += mask.bit_count() <= 3 and circuit.fails(mask)
    isoweight.save(isoweight.load("b.toml"), "again.toml")
    for file in ("b.toml", "again.toml"):
        found = run(f"changes {file} --json")
        assert (found["rescued"]["count"], found["killed"]["count"]) == (rescued, killed)


def test_changes_sees_through_blocks_and_notices_a_stale_record(run, tmp_path):
    run("build -m 3 -n 64 --survives x[1..4] -o b.toml")
    text = (tmp_path / "b.toml").read_text()
    assert "[blocks]" in text
    assert "no other vector changed" in run("changes b.toml")
    (tmp_path / "b.toml").write_text(text.replace('"x3", "x4"],', '"x3", "x5"],'))
    assert "no longer agree" in run("changes b.toml", status=2)


def test_two_parts_of_one_file_are_compared(run):
    result = run("equivalent examples/plant-control.toml --top east --against west --json")
    assert not result["equivalent"]


def test_a_network_needs_no_probabilities(run, tmp_path):
    (tmp_path / "n.edges").write_text("a b\nb c\nc a\nc d\x1b[2J\n")
    assert run("cuts n.edges --terminals a,b --json")["cuts"] == [["a-b", "b-c"], ["a-b", "c-a"]]
    (tmp_path / "m.toml").write_text(
        '[components]\na-b = {}\nb-c = {}\nc-a = {}\n[system]\nworks = "a-b | b-c & c-a"'
    )
    assert run("equivalent m.toml n.edges --terminals a,b --json")["equivalent"]
    for line in ("show n.edges", "cuts n.edges", "eval n.edges --mask 0001", "draw n.edges"):
        assert "d\\x1b[2J" in run(line)


def test_a_fault_tree_is_explained(run):
    result = run("eval examples/cooling-water.xml --failed tank-empty,diesel-pump --json")
    assert (result["works"], result["cause"]) == (False, ["tank-empty"])
    assert "no-cooling" in result["down"]


def test_chords_and_their_side_effects_are_shown(run, tmp_path):
    (tmp_path / "m.toml").write_text(
        '[components]\n"x[1..4]" = {}\n[system]\nworks = "g"\n[graphs.g]\ntolerates = 1\n'
        'of = "x[1..4]"\nby = "chords"\nsurvives = [["x1", "x2"], ["x2", "x3"], ["x1", "x3"]]'
    )
    assert "e1-e2-e3 (odd)" in run("show m.toml")
    assert run("show m.toml --json")["graphs"]["g"]["amendment"]["colourings"][0]["chords"] == 2
    assert run("changes m.toml --json")["rescued"]["listed"][:2] == [["x2", "x4"], ["x3", "x4"]]
    assert "raise --limit" in run("changes m.toml --limit 1")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("show examples/cooling-water.xml", "has no graph"),
        ("draw examples/plant-control.toml -o p.svg", "choose one of the graphs"),
        ("draw examples/plant-control.toml --graph eats -o p.svg", "did you mean 'east'"),
        ("draw examples/rover.toml -o p.png", "name it .svg"),
        ("draw examples/rover.toml --mask 101 -o p.svg", "each of the 8 components"),
        ("eval examples/rover.toml --mask 1x000000", "a 0 or a 1"),
        ("eval examples/rover.toml --failed cpu9", "unknown component 'cpu9'"),
        ("eval examples/rover.toml --failed cpu1 --mask 10000000", "not both"),
        ("cuts examples/rover.toml --max-seconds nan", "above 0"),
        ("changes examples/k2-8.toml", "nothing is amended"),
        ("equivalent examples/rover.toml", "give a second model"),
        ("equivalent examples/rover.toml missing.toml", "cannot read"),
        ("build -m 3 -n 2 -o p.toml", "from 0 to 2"),
        ("build -m 1 -n 2 --q 2 -o p.toml", "from 0 to 1"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, line, cause):
    assert cause in run(line, status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["examples"]
