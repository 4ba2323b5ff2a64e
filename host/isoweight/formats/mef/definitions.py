"""Collects what a model defines, and finds what a name refers to."""

from dataclasses import dataclass

from isoweight.formats.xml_tree import XmlElement
from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted, unknown

_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_LOGIC = (*_DATA, "define-gate", "define-CCF-group", "define-component")
_CONTENTS = {
    # Included files are often a bare list of definitions, so the root takes any.
    "opsa-mef": ("define-fault-tree", "model-data", *_LOGIC),
    "model-data": (*_DATA, "define-CCF-group", "model-data"),
    "define-fault-tree": (*_LOGIC, "model-data"),
    "define-component": (*_LOGIC, "model-data"),
}
_EVENT_TREES = (
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-consequence",
    "define-consequence-group",
    "define-rule",
)
_UNSUPPORTED = {
    **dict.fromkeys(_EVENT_TREES, "event trees"),
    "test-initiating-event": "event trees",
    "test-functional-event": "event trees",
    "define-substitution": "substitutions",
    "define-alignment": "alignments",
    "define-mission": "alignments",
    "define-extern-library": "external functions",
    "define-extern-function": "external functions",
    "extern-function": "external functions",
}


def unexpected(element: XmlElement, valid: tuple[str, ...] | list[str]) -> InputError:
    if element.tag in _UNSUPPORTED:
        return element.error(
            f"{_UNSUPPORTED[element.tag]} are not supported, and leaving out <{element.tag}> "
            "could change the answer"
        )
    return element.error(unknown("element", element.tag, valid))


def body(element: XmlElement) -> list[XmlElement]:
    """An element's children, without those that only describe it."""
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def only_child(element: XmlElement, what: str) -> XmlElement:
    children = body(element)
    if len(children) != 1:
        raise element.error(f"<{element.tag}> holds one {what}, not {len(children)}")
    return children[0]


def boolean(element: XmlElement) -> bool:
    element.allow("value")
    childless(element)
    value = element.get("value").lower()
    if value not in ("true", "false", "1", "0"):
        raise element.error(f"the value must be true or false, not {quoted(value)}")
    return value in ("true", "1")


def childless(element: XmlElement) -> None:
    if element.children:
        raise element.children[0].error(f"<{element.tag}> cannot hold other elements")


def whole_number(element: XmlElement, attribute: str) -> int:
    value = element.get(attribute).removeprefix("+")
    if not (value.isdecimal() and len(value) < 19):
        raise element.error(f"{attribute} must be a whole number, 0 or more, not {quoted(value)}")
    return int(value)


@dataclass(slots=True, eq=False)
class Definition:
    """`name` is unique in the model: a private one has its containers before it.

    `scope` is the path of its container with a final dot, or empty outside any.
    """

    kind: str
    name: str
    scope: str
    element: XmlElement
    group: "Definition | None" = None


class Namespace:
    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def add(self, kind: str, element: XmlElement, scope: str, private: bool) -> Definition:
        short = _name(element)
        path = scope + short
        new = Definition(kind, path if private else short, scope, element)
        old = self.by_name.get(new.name) or self._by_path.get(path)
        if old is not None:
            raise element.error(f"{quoted(short)} is already defined at {old.element.place}")
        self.by_name[new.name] = self._by_path[path] = new
        return new

    def find(self, reference: str, scope: str) -> Definition | None:
        """By its path from the container that refers to it, its public name or its full path."""
        return (
            self._by_path.get(scope + reference)
            or self.by_name.get(reference)
            or self._by_path.get(reference)
        )

    def missing(self, kind: str, reference: str) -> str:
        for name in self.by_name:
            if name.endswith(f".{reference}"):
                return f"{quoted(reference)} is private: from here, call it {quoted(name)}"
        return unknown(kind, reference, self.by_name)


class Definitions:
    def __init__(self) -> None:
        self.events = Namespace()
        self.parameters = Namespace()
        self.groups = Namespace()
        self.event_trees: list[XmlElement] = []
        self._members: list[tuple[XmlElement, Definition, bool]] = []

    def collect(self, root: XmlElement) -> None:
        if root.tag != "opsa-mef":
            raise root.error(f"the root of a fault tree is <opsa-mef>, not <{root.tag}>")
        root.allow("name")
        self._container(root, "", private=False, depth=0)

    def add_members(self) -> None:
        """Define the members of common-cause groups, once every file has been collected."""
        for member, group, private in self._members:
            name = _name(member)
            known = self.events.find(name, group.scope)
            if known is None or (private and known.scope != group.scope):
                known = self.events.add("basic-event", member, group.scope, private)
            elif known.group is not None:
                raise member.error(f"{quoted(name)} is already in {quoted(known.group.name)}")
            elif known.kind != "basic-event" or body(known.element):
                raise member.error(
                    f"{quoted(name)} gets its probability from this common-cause group, "
                    f"but is also defined at {known.element.place}"
                )
            known.group = group

    def _container(self, container: XmlElement, scope: str, private: bool, depth: int) -> None:
        if depth > limits.CONTAINER_NESTING:
            raise container.error(f"nested deeper than the limit of {limits.CONTAINER_NESTING}")
        valid = _CONTENTS[container.tag]
        for element in body(container):
            if element.tag in _EVENT_TREES and container.tag == "opsa-mef":
                self.event_trees.append(element)
                continue
            if element.tag not in valid:
                raise unexpected(element, valid)
            kind = element.tag.removeprefix("define-")
            extra = {"parameter": ["unit"], "CCF-group": ["model"]}.get(kind, [])
            element.allow("name", "role", *extra)
            role = element.choice("role", ("public", "private"), "private" if private else "public")
            hidden = role == "private"
            if element.tag in _CONTENTS:
                inner = scope if kind == "model-data" else f"{scope}{_name(element)}."
                self._container(element, inner, hidden, depth + 1)
            elif kind == "parameter":
                self.parameters.add(kind, element, scope, hidden)
            elif kind == "CCF-group":
                group = self.groups.add(kind, element, scope, hidden)
                self._members += [(member, group, hidden) for member in _members(element)]
            else:
                self.events.add(kind, element, scope, hidden)


def _members(group: XmlElement) -> list[XmlElement]:
    members = []
    for part in group.children:
        if part.tag == "members":
            part.allow()
            members += part.children
    for member in members:
        if member.tag != "basic-event":
            raise unexpected(member, ["basic-event"])
        member.allow("name")
        childless(member)
    return members


def _name(element: XmlElement) -> str:
    name = element.get("name")
    if len(name) > limits.NAME_LENGTH:
        raise element.error(f"a name is longer than the limit of {limits.NAME_LENGTH:,} characters")
    return name
