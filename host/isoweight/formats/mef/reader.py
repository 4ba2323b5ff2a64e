"""Reads a fault tree from one or more files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from isoweight.formats.assembly import assemble, system_of
from isoweight.formats.mef.common_cause import causes
from isoweight.formats.mef.definitions import (
    Definition,
    Definitions,
    body,
    boolean,
    only_child,
    unexpected,
)
from isoweight.formats.mef.includes import Documents
from isoweight.formats.mef.logic import EVENTS, dual
from isoweight.formats.mef.numbers import Numbers
from isoweight.formats.request import Request, Stated
from isoweight.formats.text import Text
from isoweight.formats.xml_tree import XmlElement
from isoweight_models.logic.expression import ALWAYS, NEVER, Expr, all_of, named
from isoweight_models.logic.structure import DefinitionError, Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, listed, quoted, unknown
from isoweight_models.support.walk import postorder
from isoweight_models.systems.system import System

MISSION_TIME = 8760.0


def read_fault_tree(text: Text, root: XmlElement, more: Sequence[Path], request: Request) -> System:
    """`text` is the first file, and `root` its parse."""
    request.refuse(text, "a fault tree", "terminals", "node_q")
    documents = Documents(request)
    definitions = Definitions()
    definitions.collect(documents.read(text, root))
    for path in more:
        definitions.collect(documents.read(request.read(path)))
    definitions.add_members()

    tree = _Tree(definitions, request)
    try:
        Structure(ALWAYS, tree.blocks).refuse_cycles()
    except DefinitionError as error:
        raise definitions.events.by_name[error.name].element.error(error.cause) from None
    top = tree.top(text, definitions.event_trees)
    used = Structure(named(top), tree.blocks).used()
    structure = Structure(named(top), {name: x for name, x in tree.blocks.items() if name in used})
    entries = {name: entry for name, entry in tree.entries.items() if name in used}
    if definitions.event_trees:
        request.notices.append(_event_tree_notice(definitions.event_trees, top))
    assembled = assemble(request, entries, {*tree.entries, *definitions.groups.by_name})
    events = (definitions.events.by_name.get(name) for name in [*structure.blocks, *entries])
    return replace(
        system_of(top, request, assembled, structure, lambda x: text.place().error(x.cause)),
        time=MISSION_TIME,
        notices=tuple(request.notices),
        notation="fault tree",
        labels={x.name: label for x in events if x and (label := _label(x.element))},
    )


def _label(element: XmlElement) -> str:
    texts = (child.text for child in element.children if child.tag == "label")
    return " ".join(next(texts, "").split())


def _event_tree_notice(trees: list[XmlElement], top: str) -> str:
    notice = (
        f"{trees[0].place}: event trees are not read, so the result is the probability of the "
        f"gate {quoted(top)} alone, and of no sequence"
    )
    parts = postorder(trees, lambda element: element.children)
    if houses := [x.attributes.get("name", "") for x in parts if x.tag == "set-house-event"]:
        notice += f". They set {listed(dict.fromkeys(houses))}, which here keep their own values"
    return notice


class _Tree:
    """Every definition, checked: basic events as `entries`, and all other events as `blocks`."""

    def __init__(self, definitions: Definitions, request: Request) -> None:
        self.entries: dict[str, Stated] = {}
        self.blocks: dict[str, Expr] = {}
        self._request = request
        self._events = definitions.events
        self._numbers = Numbers(definitions.parameters)
        self._referred: set[str] = set()
        self._undeclared: list[str] = []
        members: dict[Definition, list[str]] = {g: [] for g in definitions.groups.by_name.values()}
        for event in self._events.by_name.values():
            if event.group is not None:
                members[event.group].append(event.name)
            elif event.kind == "basic-event":
                self.entries[event.name] = self._basic_event(event)
            elif event.kind == "house-event":
                self.blocks[event.name] = _house_event(event.element)
            else:
                formula = only_child(event.element, "formula")
                self.blocks[event.name] = dual(formula, partial(self._resolve, event.scope))
        for group, names in members.items():
            self._common_cause(group, names)
        for name, row in request.table.items():
            if name in self.blocks:
                raise row.place.error(self._has_no_probability(name))
        request.notices += self._numbers.notices()
        if self._undeclared:
            request.notices.append(
                f"not defined, so given {argument('q')}: {listed(self._undeclared)}"
            )

    def top(self, text: Text, event_trees: list[XmlElement]) -> str:
        gates = [event.name for event in self._events.by_name.values() if event.kind == "gate"]
        if not gates and event_trees:
            raise event_trees[0].error("event trees are not supported, and there is no gate")
        if not gates:
            raise text.place().error("no gate is defined: give every file of the model")
        if self._request.top is not None:
            top = self._events.find(self._request.top, "")
            if top is None or top.kind != "gate":
                raise text.place().error(
                    f"{argument('top')}: {unknown('gate', self._request.top, gates)}"
                )
            return top.name
        roots = [gate for gate in gates if gate not in self._referred]
        if event_trees:
            raise event_trees[0].error(
                "event trees are not supported, but the fault trees beside them are: "
                f"pick a gate with {argument('top')}: {listed(roots, 40)}"
            )
        if len(roots) > 1:
            raise text.place().error(
                f"{len(roots)} top gates; pick one with {argument('top')}: {listed(roots)}"
            )
        return roots[0]

    def _basic_event(self, event: Definition) -> Stated:
        if not body(event.element):
            return Stated(None, event.element.place)
        expression = only_child(event.element, "expression")
        value = self._numbers.term(expression, event.scope)
        return Stated(self._numbers.law(value, event.name, expression), event.element.place)

    def _resolve(self, scope: str, reference: XmlElement) -> Expr:
        if reference.tag == "event":
            reference.allow("name", "type")
            kind = reference.choice("type", EVENTS, "event")
        else:
            reference.allow("name")
            kind = reference.tag
        name = reference.get("name")
        event = self._events.find(name, scope)
        if event is None:
            return self._undefined(name, kind, reference)
        if kind not in ("event", event.kind):
            raise reference.error(f"{quoted(name)} is a {event.kind}, not a {kind}")
        self._referred.add(event.name)
        return named(event.name)

    def _undefined(self, name: str, kind: str, reference: XmlElement) -> Expr:
        """The format lets a basic event go undeclared. It then needs a probability from outside."""
        tabled = name in self._request.table
        cause = None
        if kind not in ("event", "basic-event"):
            cause = self._events.missing(kind, name)
        elif not tabled and self._request.default is None:
            cause = self._events.missing(kind.replace("-", " "), name)
            cause += (
                f" (if it is right, add the file that defines it, or {argument('q')} "
                f"or {argument('probabilities')})"
            )
        if cause is not None:
            raise reference.error(cause)
        if name not in self.entries:
            self.entries[name] = Stated(None, reference.place)
            self._undeclared += [] if tabled else [name]
        return named(name)

    def _common_cause(self, group: Definition, members: list[str]) -> None:
        spared: dict[str, list[Expr]] = {member: [] for member in members}
        for name, together, law in causes(group, members, self._numbers, self._request):
            if name in self.entries or name in self._events.by_name:
                raise group.element.error(f"the name {quoted(name)} is needed for a common cause")
            self.entries[name] = Stated(law, group.element.place)
            event = named(name)
            for member in together:
                spared[member].append(event)
        if len(self.entries) > limits.COMPONENTS:
            raise group.element.error(f"more events than the limit of {limits.COMPONENTS:,}")
        self.blocks.update((member, all_of(events)) for member, events in spared.items())

    def _has_no_probability(self, name: str) -> str:
        event = self._events.by_name[name]
        if event.group is not None:
            return f"{quoted(name)} is in a common-cause group: name {quoted(event.group.name)}"
        return f"{quoted(name)} is a {event.kind}, which has no probability of its own"


def _house_event(element: XmlElement) -> Expr:
    if not body(element):
        return ALWAYS
    constant = only_child(element, "constant")
    if constant.tag not in ("constant", "bool"):
        raise unexpected(constant, ["constant"])
    return NEVER if boolean(constant) else ALWAYS
