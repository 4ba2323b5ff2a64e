"""The hierarchy file says what it seems to, and each mistake gets an error with its line."""

import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from mutation import mutations

import isoweight
from isoweight.hierarchy import State, analyse, load_hierarchy
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Exponential, Fixed

FLOOD = Path(__file__).parents[3] / "examples" / "hierarchy" / "flood-warning.toml"
HEAD = '[elements]\nroot = { q = 0.1 }\n"hub[1..2]" = { q = 0.1, under = "root" }\n'


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "h.toml").write_text(text)
        return load_hierarchy(tmp_path / "h.toml", **options)

    return read


def test_patterns_of_parents_are_dealt_in_order(read):
    hierarchy = read(HEAD + '"x[1..4]" = { q = 0.2, under = ["hub[1..2]", "root"] }')
    parents = [element.under for element in hierarchy.elements[3:]]
    assert parents == [("hub1", "root")] * 2 + [("hub2", "root")] * 2
    assert (hierarchy.leaves, hierarchy.needed()) == (4, 4)


def test_each_element_of_a_pattern_loses_its_own_children(read):
    hierarchy = read("""[elements]
        root = { q = 0 }
        "x[1..4]" = { q = 0, under = "hub[1..2]" }
        [elements."hub[1..2]"]
        fit = 1000
        under = "root"
        states.weak = { mtbf = 100, loses = ["x1", "x[3..4]"] }""")
    assert [element.states for element in hierarchy.elements[-2:]] == [
        (State("weak", Exponential(0.01), lost),) for lost in (("x1",), ("x3", "x4"))
    ]


def test_laws_from_a_table_and_from_q(read, tmp_path):
    (tmp_path / "t.csv").write_text("name,q\nhub2,0.5\n")
    hierarchy = read(HEAD + 'x = { under = "hub1" }', q=0.25, probabilities=tmp_path / "t.csv")
    assert [element.law for element in hierarchy.elements] == [*map(Fixed, (0.1, 0.1, 0.5, 0.25))]


def test_the_file_is_a_model_for_every_other_command(tmp_path):
    expected = analyse(load_hierarchy(FLOOD)).unreliability
    system = isoweight.load(FLOOD)
    assert isoweight.estimate(system).unreliability == pytest.approx(expected, rel=1e-12, abs=0)
    for name in ("flat.toml", "tree.xml"):
        isoweight.save(system, tmp_path / name)
        again = isoweight.estimate(isoweight.load(tmp_path / name), time=2000)
        assert again.unreliability == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.verify
def test_the_virtual_board_estimates_a_hierarchy():
    expected = analyse(load_hierarchy(FLOOD)).unreliability
    low, high = isoweight.estimate(isoweight.load(FLOOD), source="sim", rel_error=0.1).interval
    assert low <= expected <= high


LEAF = HEAD + 'x = { q = 0.1, under = "hub1", '
FORK = '[elements]\n"x[1..2]" = { q = 0, under = "r" }\ny = { q = 0, under = "x1" }\n[elements.r]\n'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("format = 2\n" + HEAD, 1, "reads format 1"),
        ("need = 2\n" + HEAD, 1, "did you mean 'needs'"),
        ("needs = 3\n" + HEAD, 1, "from 1 to the 2 leaves"),
        ("needs = 1.5\n" + HEAD, 1, "whole number"),
        ("[components]\na = {}", None, "a model file, not a hierarchy"),
        ("[elements]\n", 1, "no elements"),
        (HEAD + "x = { q = 0.1 }", 4, "one root, but 'root', 'x'"),
        (HEAD + "x = 0.1", 4, "an element is a table"),
        (HEAD + 'x = { under = "hub1" }', 4, "'x' has no failure probability"),
        (HEAD + 'hub2 = { q = 0, under = "root" }', 4, "already defined on line 3"),
        (HEAD + 'x = { q = 0, under = "hob1" }', 4, "did you mean 'hub1'"),
        (HEAD + 'x = { q = 0, under = "hub[1..2]" }', 4, "For several parents each, list them"),
        (HEAD + 'x = { q = 0, under = ["hub1", "hub1"] }', 4, "same parent twice"),
        (HEAD + 'x = { q = 0, under = ["hub1", "y"] }\ny = { q = 0, under = "x" }', 4, "x -> y"),
        (LEAF + "worth = 0 }", 4, "1 or more"),
        (LEAF + "worth = 2000000 }", 1, "more than the limit"),
        (LEAF + "states.s = { q = 0.1 } }", 4, "needs a `worth` below"),
        (LEAF + "worth = 2, states.s = { worth = 1 } }", 4, "needs one of 'q'"),
        (LEAF + "worth = 2, states.s = { q = 0.95, worth = 1 } }", 4, "add up to 1.05"),
        (FORK + "q = 0\nworth = 2", 4, "only a leaf has a worth"),
        (FORK + "q = 0\nstates.s = { q = 0.1 }", 4, "which children it `loses`"),
        (FORK + 'q = 0\nstates.s = { q = 0.1, loses = "y" }', 6, "'y' is not under 'r'"),
        (
            FORK
            + 'q = 0\nstates.a = {rate = 1, loses = "x1"}\nstates.b = {rate = 1, loses = "x2"}',
            4,
            "only gets worse",
        ),
        (
            LEAF
            + 'worth = 2, states.s = { q = 0, worth = 1 } }\n"x.s" = { q = 0, under = "hub2" }',
            4,
            "'x.s' would be the name of two things",
        ),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_mistakes(text, line, cause, read):
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        read(text)
    assert (Path(caught.value.file).name, caught.value.line) == ("h.toml", line)


@given(content=mutations(re.sub("#.*", "", FLOOD.read_text()).replace(" ", "")))
def test_any_input_gives_a_result_or_our_error(content, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "mutated.toml"
    path.write_bytes(content)
    with suppress(InputError):
        hierarchy = load_hierarchy(path)
        assert sum(analyse(hierarchy).distribution) == pytest.approx(1)
        assert hierarchy.system().circuit.inputs >= len(hierarchy.elements)
