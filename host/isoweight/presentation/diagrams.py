"""Chooses the pictures of a model: a fault tree, a block diagram, or its graphs."""

from collections.abc import Sequence
from contextlib import suppress

from isoweight.inspection.drawing import draw, drawing
from isoweight.report.blocks import block_diagram
from isoweight.report.document import Picture, Section, number
from isoweight.report.events import top_event
from isoweight.report.fault_tree import fault_tree
from isoweight.report.lettering import PHONE
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Kind
from isoweight_models.logic.structure import Structure, structure_of
from isoweight_models.support.messages import counted
from isoweight_models.systems.system import System

_MOST_EDGES, _MOST_GRAPHS, _MOST_GATES = 40, 4, 200
_MOST_EVENTS, _MOST_INPUTS = 100, 30
_PHONE_COLUMNS = 42


def diagram_section(system: System, time: float | None, failed: Sequence[str]) -> Section:
    structure = system.structure
    if structure is None and len(system.circuit.gates) <= _MOST_GATES:
        structure = structure_of(system.circuit, [c.name for c in system.components])
    if structure is None:
        shown = []
    elif system.notation == "fault tree":
        shown = [_tree(system, structure, time, failed)]
    else:
        shown = [*_blocks(structure, failed), *_graphs(system, structure, failed)]
    text = " ".join(dict.fromkeys(words for words, _ in shown))
    size = f"{counted(len(system.components), 'component')} and "
    size += counted(len(system.circuit.gates), "gate")
    pictures = [picture for _, picture in shown]
    return Section("The model", text or f"With {size}, it is too large to draw.", figures=pictures)


def _tree(
    system: System, structure: Structure, time: float | None, failed: Sequence[str]
) -> tuple[str, Picture]:
    top, whole = top_event(structure, _MOST_EVENTS, _MOST_INPUTS)
    notes = {name: [label] for name, label in system.labels.items()}
    with suppress(InputError):
        for component, q in zip(system.components, system.probabilities(time), strict=True):
            note = "has occurred" if component.name in failed else f"q = {number(q, 3)}"
            notes.setdefault(component.name, []).append(note)
    words = (
        "An event occurs when its gate does. A circle marks a basic event, a house a constant, and "
        "a triangle a branch that is drawn under the same number."
    )
    if not whole:
        words += " Only the top of the tree is drawn: a diamond marks what is left out."
    wide, narrow = fault_tree(top, notes, failed), fault_tree(top, notes, failed, PHONE)
    return words, Picture("model", "Fault tree", wide, narrow)


def _blocks(structure: Structure, failed: Sequence[str]) -> list[tuple[str, Picture]]:
    bare = structure.works.kind is Kind.NAME and structure.works.name in structure.graphs
    if bare or not (svg := block_diagram(structure, failed)):
        return []
    words = (
        "The system works while a path of working blocks crosses the diagram. "
        "A name that appears twice is one component."
    )
    narrow = block_diagram(structure, failed, PHONE)
    return [(words, Picture("model", "Reliability block diagram", svg, narrow))]


def _graphs(
    system: System, structure: Structure, failed: Sequence[str]
) -> list[tuple[str, Picture]]:
    used = structure.used() if structure.graphs else set()
    small = [x for x, g in structure.graphs.items() if x in used and len(g.edges) <= _MOST_EDGES]
    shown = []
    for place, name in enumerate(small[:_MOST_GRAPHS], 1):
        with suppress(InputError):
            wide = draw(system, name, failed=failed)
            narrow = drawing(system, name, failed, None, _PHONE_COLUMNS)
            picture = Picture(f"graph-{place}", f"The graph {name}", wide, narrow)
            shown.append(("A graph works while its live edges hold it together.", picture))
    return shown
