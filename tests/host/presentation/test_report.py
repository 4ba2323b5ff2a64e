"""The page, the exported files and the commands that make them."""

import base64
import csv
import hashlib
import io
import json
import math
import shlex
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from reference import EXAMPLES, system

import isoweight
from isoweight import gl, study
from isoweight.analyses.solver import model_hash
from isoweight.cli import main
from isoweight.core.result import Figure, Stop
from isoweight.report.blocks import block_diagram
from isoweight.report.document import Column, Table, near_one, number, scientific, share, worded
from isoweight.report.sheets import csv_text
from isoweight_models.systems.system import Component

ROVER = str(EXAMPLES / "rover.toml")
AWKWARD = ["<script>x</script>", '=SUM(A1)"', r"$\bad{$ & 泵", "a;@b\x1b[2J"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.addresses = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts += filter(None, [data.strip()])

    def embedded(self, kind):
        found = (x.partition(",")[2] for x in self.addresses if x.startswith(f"data:{kind}"))
        return [base64.b64decode(x).decode("utf-8-sig") for x in found]

    def after(self, label):
        return self.texts[self.texts.index(label) + 1]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_the_page_has_the_answer_first_and_a_command_that_repeats_it(tmp_path):
    path = tmp_path / "my report.html"
    options = ["--method", "crude", "--samples", "3e5", "--seed", 7, "--failed", "cpu8"]
    first = json.loads(run("estimate", ROVER, *options, "--report", path, "--json").stdout)
    page = Page(path)
    assert page.after("Probability that the system is down") == number(first["unreliability"], 3)
    headings = ["By number of failures", "Convergence", "Over time", "Importance", "The model"]
    places = [page.texts.index(x) for x in ("Probability that the system is down", *headings)]
    assert places == sorted(places)
    assert all(address.startswith("data:") for address in page.addresses)
    assert page.after("Model hash") == model_hash(isoweight.load(ROVER))
    again = json.loads(run(*shlex.split(page.after("Command"))[1:]).stdout)
    assert {**again, "seconds": 0} == {**first, "seconds": 0}
    counts = [x["samples"] for x in first["history"]]
    assert len(counts) > 2
    assert counts == sorted(set(counts))
    assert first["history"][-1]["interval"] == first["interval"]


def test_names_stay_text_in_the_page_its_images_and_its_sheets(tmp_path):
    plain = system([0.1] * 4, lambda b, x: b.at_least(2, x))
    parts = tuple(Component(x, c.law) for x, c in zip(AWKWARD, plain.components, strict=True))
    model = replace(plain, name=AWKWARD[0], components=parts)
    study.report(model, isoweight.estimate(model), tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert "script" not in page.tags
    assert set(AWKWARD[:3]) <= set(page.texts)
    assert not any("\x1b" in text for text in page.texts)
    images = [set(ElementTree.fromstring(x).itertext()) for x in page.embedded("image/svg")]
    assert sum(set(AWKWARD[:3]) <= texts for texts in images) == 3
    for sheet in page.embedded("text/csv"):
        for delimiter in ",;":
            cells = [x for row in csv.reader(io.StringIO(sheet), delimiter=delimiter) for x in row]
            assert not any(cell.startswith(("=", "@")) for cell in cells)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@x", "  =1", "＝1"])
def test_a_sheet_guards_formulas_and_leaves_numbers_whole(name):
    rows = [(name, Figure(-1 / 3, -1.0, math.inf)), ("b", None)]
    read = list(csv.reader(io.StringIO(csv_text(Table("t", [Column("n"), Column("v")], rows)))))
    assert read[0] == ["n", "v", "v low", "v high"]
    assert read[1][0] == f"'{name}"
    assert list(map(float, read[1][1:])) == [-1 / 3, -1, math.inf]
    assert read[2] == ["b", "", "", ""]


@pytest.mark.parametrize(
    ("low", "high", "style", "text"),
    [
        (4.577961e-4, 4.577969e-4, scientific, "4.577e-04 to 4.578e-04"),
        (0.49996, 0.50004, number, "0.4999 to 0.5001"),
        (0.1, 0.3, share, "10% to 30%"),
        (0.12389, 0.12401, share, "12.3% to 12.5%"),
        (221_460.0, math.inf, number, "221,400 to infinite"),
        (0.999987626, 1.0, near_one, "0.99998762 to 1"),
    ],
)
def test_a_printed_interval_holds_the_real_one(low, high, style, text):
    assert worded(Figure(math.nan, low, high), style) == ("", text)


def test_many_equal_components_leave_room_for_the_others_and_for_the_empty_strata(tmp_path):
    laws = {"a[1..60]": {"q": 0.2}, "b": {"q": 1e-4}}
    model = gl.system("tolerates(2, a[1..60]) | b", laws)
    study.report(model, isoweight.estimate(model), tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    images = [set(ElementTree.fromstring(x).itertext()) for x in page.embedded("image/svg")]
    assert sum({"a[1..60]", "b"} <= texts for texts in images) == 2
    assert page.after("Share") == "0 to 3"


def test_a_fault_tree_s_page_can_be_audited_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    tree = EXAMPLES / "cooling-water.xml"
    run("estimate", tree, "--report", tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert page.after("Date") == "1970-01-02 00:00 UTC"
    assert page.after(str(tree)) == f"SHA-256 {hashlib.sha256(tree.read_bytes()).hexdigest()}"
    assert page.after("Single points of failure") == "tank-empty, [valve-A valve-B valve-C]"
    assert {"GLM(0, 1e-05, 0.125, t)", "and(grid, or(generator, fuel-supply))"} <= set(page.texts)
    *plots, drawn = (list(ElementTree.fromstring(x).itertext()) for x in page.embedded("image/svg"))
    assert {"OR", "AND", "2/3", "no-cooling"} <= set(drawn)
    assert not any(word in text for plot in plots for text in plot for word in ("…", " more"))


def test_the_single_points_include_uncovered_failures_and_common_causes(tmp_path):
    run("estimate", EXAMPLES / "flight-computer.toml", "--report", tmp_path / "r.html")
    assert Page(tmp_path / "r.html").after("Single points of failure") == (
        "power (with its spares), voter, cpu[1..3] (uncovered), cpus (common cause)"
    )


def test_no_bar_hides_a_single_point_of_failure(tmp_path):
    single = [f"{word}_feeder" for word in ("north", "south", "east", "west", "upper", "lower")]
    laws = {name: {"q": 1e-3} for name in [*single, "pump[1..20]"]}
    model = gl.system(f"all({', '.join(single)}) & tolerates(3, pump[1..20])", laws)
    study.report(model, study.importance(model), export=tmp_path)
    for name in ("criticality", "achievement-worth"):
        text = " ".join(ElementTree.parse(tmp_path / f"{name}.svg").getroot().itertext())
        assert all(x in text for x in single)


@pytest.mark.parametrize(
    "arguments",
    [
        ["budget", ROVER],
        ["hierarchy", EXAMPLES / "hierarchy/flood-warning.toml"],
        ["distortion", EXAMPLES / "distortion/voter.toml"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_page_has_its_inputs_its_date_and_no_absurd_share(arguments, tmp_path):
    run(*arguments, "--report", tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert {"Inputs", "Date", str(arguments[1])} <= set(page.texts)
    assert not any("e-" in text for text in page.texts if text.endswith("%"))


def test_export_writes_every_row_and_both_kinds_of_plot(tmp_path):
    ship = EXAMPLES / "ship-control.toml"
    found = json.loads(run("importance", ship, "--export", tmp_path / "out", "--json").stdout)
    with (tmp_path / "out/importance.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [float(x["RAW"]) for x in rows] == [
        x["achievement_worth"]["value"] for x in found["measures"]
    ]
    assert len(rows) == 52
    assert (tmp_path / "out/criticality.png").read_bytes().startswith(b"\x89PNG")
    labels = ElementTree.parse(tmp_path / "out/criticality.svg").getroot().itertext()
    assert any(label.startswith("pool[1..") for label in labels)


def test_an_infinite_worth_prints_as_infinite():
    printed = run("importance", ROVER, "--failed", "cpu1,cpu2,cpu3", "--time", 0).stdout
    (line,) = (x for x in printed.splitlines() if x.startswith("cpu1 "))
    assert line.split()[1:4] == ["100%", "1", "infinite"]


def test_an_interrupted_run_that_saw_nothing_claims_no_zero(tmp_path):
    model = system([1e-9] * 9, lambda b, x: b.all(x[:3]))
    result = isoweight.estimate(model, method="crude", samples=10_000)
    study.report(model, replace(result, stopped=Stop.INTERRUPTED), tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    low, high = map(float, page.after("Probability that the system is down").split(" to "))
    assert 0.99e-27 < low <= 1e-27 < high
    assert any("not zero risk" in text for text in page.texts)
    assert "Importance" not in page.texts


def test_a_large_model_s_blocks_are_closed_and_then_not_drawn():
    laws = {"a[1..300]": {"q": 0.1}, "b": {"q": 0.1}}
    closed = gl.system("many & b", laws, {"many": "tolerates(3, a[1..300])"})
    assert set(ElementTree.fromstring(block_diagram(closed.structure)).itertext()) == {
        "block many",
        "b",
    }
    assert block_diagram(gl.system("tolerates(3, a[1..300]) & b", laws).structure) is None


def test_the_hash_follows_the_laws_and_not_the_file(tmp_path):
    rover = isoweight.load(ROVER)
    (tmp_path / "same.toml").write_text("# a comment\n" + (EXAMPLES / "rover.toml").read_text())
    (tmp_path / "other.toml").write_text(
        (EXAMPLES / "rover.toml").read_text().replace("2e-6", "3e-6")
    )
    assert model_hash(isoweight.load(tmp_path / "same.toml")) == model_hash(rover)
    assert model_hash(isoweight.load(tmp_path / "other.toml")) != model_hash(rover)


SPEEDS = ["--performance", "cpu[1..5]=10", "--performance", "cpu[6..8]=4", "--minimum", 40]


@pytest.mark.parametrize(
    ("arguments", "key", "label"),
    [
        (["mission", "--times", "0:2000:500", "--target", 1e-4], "mttf", "Mean time to failure"),
        (["safety", "--dangerous", "cpu1,cpu2", *SPEEDS], "danger", "Probability of a dangerous"),
        (["reserves", "--gain", 1e-3, "--target", 1e-6, *SPEEDS], "unreliability", "Unreliability"),
        (["budget", "--uncertainty", "20%", "--uncertainty", "cpu1=x3"], "total", "Unreliability"),
    ],
)
def test_text_json_and_page_agree(arguments, key, label, tmp_path):
    arguments = [*arguments, ROVER, "--failed", "cpu8"]
    text = run(*arguments, "--report", tmp_path / "r.html").stdout
    page = Page(tmp_path / "r.html")
    found = json.loads(run(*shlex.split(page.after("Command"))[1:], "--json").stdout)
    assert (found["format"], found["failed"]) == (1, ["cpu8"])
    shown = page.after(next(x for x in page.texts if x.startswith(label)))
    assert shown in text
    assert float(shown.replace(",", "").split()[0]) == pytest.approx(
        found[key]["value"], rel=1e-3, abs=0
    )


def test_a_saved_dangerous_system_serves_other_commands(tmp_path):
    saved = tmp_path / "danger.toml"
    found = run("safety", ROVER, "--dangerous", "cpu1,cpu2", *SPEEDS, "--save", saved, "--json")
    estimate = json.loads(run("estimate", saved, "--json").stdout)
    assert estimate["unreliability"] == pytest.approx(
        json.loads(found.stdout)["danger"]["value"], rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["estimate", "--report", "r.pdf"], "name it .html"),
        (["estimate", "--report", "/no/such/folder/r.html"], "folder is missing"),
        (["importance", "--export", ROVER], "takes a folder"),
        (["estimate", "--failed", "cpu9"], "--failed: unknown component 'cpu9'"),
        (["mission", "--times", "1:0:1"], "must go up"),
        (["mission", "--times", "soon"], "neither a list"),
        (["safety", "--performance", "10", "--minimum", 1], "is not NAMES=S"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, words):
    done = run(*arguments, ROVER)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_exact_analyses_load_neither_numba_nor_plotting():
    script = (
        "import sys; from isoweight.cli import main\n"
        "for name in ('mission', 'importance', 'reserves', 'budget'):\n"
        f"    main([name, {ROVER!r}], standalone_mode=False)\n"
        "print({'numba', 'matplotlib'} & sys.modules.keys())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("set()\n")
