"""The drawn fault tree is the model's own function, and fits its page."""

from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import EXAMPLES

import isoweight
from isoweight.inspection.single_points import single_points
from isoweight.report.events import top_event
from isoweight.report.fault_tree import fault_tree
from isoweight.report.lettering import PAGE, PHONE, columns, wrapped
from isoweight_models.laws.basic import Fixed
from isoweight_models.logic import expression as e
from isoweight_models.logic.structure import Structure
from isoweight_models.systems.system import Component, System

NAMES = "abcde"


def gates(below):
    several = st.lists(below, min_size=2, max_size=4)
    votes = (st.builds(vote, st.integers(0, 3), several) for vote in (e.at_least, e.tolerates))
    plain = (several.map(join) for join in (e.all_of, e.any_of, e.parity))
    return st.one_of(below.map(lambda x: ~x), *votes, *plain)


STRUCTURES = st.recursive(st.sampled_from(NAMES).map(e.named), gates, max_leaves=14).map(Structure)


def occurs(event, mask):
    if event.kind == "basic":
        return bool(mask >> NAMES.index(event.name) & 1)
    ones = sum(occurs(x, mask) for x in event.inputs)
    rules = {"and": ones == len(event.inputs), "or": ones > 0, "atleast": ones >= event.count}
    rules |= {"not": not ones, "xor": ones % 2, "xnor": not ones % 2, "true": 1, "false": 0}
    return bool(rules[event.kind])


@given(STRUCTURES)
def test_the_top_event_occurs_when_the_system_is_down(structure):
    top, whole = top_event(structure, 100, 30)
    circuit = structure.lower(NAMES)
    assert whole
    assert all(occurs(top, mask) == circuit.fails(mask) for mask in range(32))
    assert int(ElementTree.fromstring(fault_tree(top, {}, width=PHONE)).get("width")) <= PHONE


@given(STRUCTURES)
def test_single_points_are_those_of_brute_force(structure):
    circuit = structure.lower(NAMES)
    system = System("s", tuple(Component(x, Fixed(0.1)) for x in NAMES), circuit)
    expected = [x for i, x in enumerate(NAMES) if circuit.fails(1 << i)]
    assert single_points(system) == (None if circuit.fails(0) else expected)


@pytest.mark.parametrize("width", [PAGE, PHONE])
def test_every_event_is_drawn_within_the_width(width):
    system = isoweight.load(EXAMPLES / "cooling-water.xml")
    image = ElementTree.fromstring(
        fault_tree(top_event(system.structure, 100, 30)[0], {}, (), width)
    )
    assert int(image.get("width")) <= width
    text = "".join(image.itertext()).replace(" ", "")
    names = [*(x.name for x in system.components), *system.structure.blocks]
    assert all(name.replace(" ", "") in text for name in names)
    assert "2/3" in text


def test_a_vast_tree_shows_its_top_and_says_so():
    blocks = {f"g{i}": e.named(f"g{i + 1}") & e.named(f"x{i}") for i in range(5000)}
    blocks["g0"] = e.all_of([e.named("g1"), *(e.named(f"y{i}") for i in range(99))])
    top, whole = top_event(Structure(e.named("g0"), blocks), 100, 30)
    assert not whole
    assert "70 more inputs" in fault_tree(top, {})


@given(st.text("ab -泵", max_size=80))
def test_wrapping_keeps_to_its_box_and_loses_nothing_that_fits(text):
    assert "".join(wrapped(text, 10, 99)).replace(" ", "") == text.replace(" ", "")
    lines = wrapped(text, 10, 2)
    assert len(lines) <= 2
    assert all(columns(line) <= 10 for line in lines)
