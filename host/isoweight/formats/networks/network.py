"""A network as its file describes it, whatever the format."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from isoweight.formats.sheet import LawColumns, Row, quantity_of
from isoweight.formats.text import Place
from isoweight_models.laws.basic import Law

ARROWHEAD = "remove its arrowhead"


def directed(remedy: str) -> str:
    return f"a link is directed, but links here carry both ways; if this one does, {remedy}"


class Node(NamedTuple):
    place: Place
    law: Law | None = None
    label: str = ""


class NetworkLink(NamedTuple):
    """`u` and `v` are node ids. `id` is the file's own for the link, which need not be unique."""

    u: str
    v: str
    place: Place
    law: Law | None = None
    name: str = ""
    id: str = ""


@dataclass
class Network:
    """`nodes` go by id. `unread` is the columns or attributes that were not understood."""

    nodes: dict[str, Node] = field(default_factory=dict)
    links: list[NetworkLink] = field(default_factory=list)
    unread: dict[str, Place] = field(default_factory=dict)

    def law(self, attributes: Iterable[tuple[str, object]], place: Place) -> Law | None:
        """The law that a node's or a link's attributes state."""
        keys, values = [], []
        for key, value in attributes:
            if quantity_of(key) is None:
                self.unread.setdefault(key, place)
            else:
                keys.append(key)
                values.append(str(value).strip())
        row = Row(place, values)
        return LawColumns(Row(place, keys), [row], " ").law(row) if keys else None
