"""A network as its file describes it, whatever the format."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from isoweight.formats.columns import FigureColumns
from isoweight.formats.headings import figure_heading, quantity_of, units_heading
from isoweight.formats.request import Stated
from isoweight.formats.sheet import Row
from isoweight.formats.text import Place
from isoweight.formats.units import Typed
from isoweight.formats.unread import Unread
from isoweight_models.support import limits
from isoweight_models.support.messages import listed, quoted, unknown

ENTRIES = "the matrix's entries"
ARROWHEAD = "remove its arrowhead"

Element = Literal["node", "link"]

Attributes = Mapping[str, object]

_NONE: Attributes = MappingProxyType({})
_PREFIXES = {"node": "(?:node|vertex)", "link": "(?:link|edge)"}


def directed(remedy: str) -> str:
    return f"a link is directed, but links here carry both ways; if this one does, {remedy}"


class Node(NamedTuple):
    stated: Stated
    label: str = ""

    @property
    def place(self) -> Place:
        return self.stated.place


class NetworkLink(NamedTuple):
    """`u` and `v` are node ids. `id` is the file's own for the link, which need not be unique."""

    u: str
    v: str
    stated: Stated
    name: str = ""
    id: str = ""

    @property
    def place(self) -> Place:
        return self.stated.place


@dataclass
class Network:
    """`nodes` go by id. `unread` is the columns or attributes that were not understood."""

    nodes: dict[str, Node] = field(default_factory=dict)
    links: list[NetworkLink] = field(default_factory=list)
    unread: Unread = field(default_factory=Unread)
    notices: list[str] = field(default_factory=list)
    _known: dict[tuple[tuple[str, str], ...], Stated] = field(default_factory=dict)

    def stated(
        self, element: Element, attributes: Iterable[tuple[str, object]], place: Place
    ) -> Stated:
        """The figures among a node's or a link's attributes."""
        figures = []
        for key, value in attributes:
            if title := figure_title(element, key):
                text = Typed(value) if isinstance(value, float | Typed) else str(value).strip()
                figures.append((title, text))
            else:
                self.unread.note(key, value, place)
        if not figures:
            return Stated(None, place)
        if (known := self._known.get(tuple(figures))) is None:
            header, row = (Row(place, list(cells)) for cells in zip(*figures, strict=True))
            columns = FigureColumns(header, [row], " ")
            columns.note_unread(self.unread)
            known = self._known[tuple(figures)] = columns.stated(row)
        return known._replace(place=place)

    def add_link(self, link: NetworkLink) -> None:
        """In a format where a link may be the first mention of its nodes."""
        if len(self.links) >= limits.COMPONENTS:
            raise link.place.error(f"more links than the limit of {limits.COMPONENTS:,}")
        self.links.append(link)
        self.mention(link.u, link.place)
        self.mention(link.v, link.place)

    def mention(self, node: str, place: Place) -> None:
        if node not in self.nodes:
            self.nodes[node] = Node(Stated(None, place))

    def define(self, node: str, place: Place, attributes: Attributes = _NONE) -> None:
        """Add a node. Its `label` or `name` is what it is called."""
        if node in self.nodes:
            raise place.error(f"the node {quoted(node)} is defined twice")
        rest = dict(attributes)
        label, name = (_text(rest.pop(key, "")) for key in ("label", "name"))
        self.nodes[node] = Node(self.stated("node", rest.items(), place), label or name)

    def join(self, u: str, v: str, place: Place, attributes: Attributes = _NONE) -> None:
        """Add a link, and its nodes if they are new."""
        rest = dict(attributes)
        name, own_id, _ = (_text(rest.pop(key, "")) for key in ("name", "id", "key"))
        self.add_link(NetworkLink(u, v, self.stated("link", rest.items(), place), name, own_id))

    def connect(self, u: str, v: str, place: Place, attributes: Attributes = _NONE) -> None:
        """Add a link between nodes that have been defined."""
        for end in (u, v):
            if end not in self.nodes:
                raise place.error(unknown("node", end, self.nodes))
        self.join(u, v, place, attributes)

    def note_whole(self, attributes: Attributes, place: Place) -> None:
        """The graph's own attributes are not read, though one may be meant for all its links."""
        keys = [
            key
            for key in attributes
            if figure_title("link", key)
            or figure_title("node", key)
            or key.casefold() in ("terminals", "time", "mission_time")
        ]
        if keys:
            self.notices.append(
                f"{place}: no use is made of the whole graph's {listed(keys)}: figures belong on "
                "links and nodes, and the terminals and the time are arguments"
            )


def _text(value: object) -> str:
    """igraph and pandas write NaN for a name that is missing."""
    return "" if value is None or value != value else str(value)


@lru_cache(maxsize=4096)
def figure_title(element: Element, key: str) -> str | None:
    """The heading that a table would give this attribute, if it is a figure or its unit.

    A node's `node_q` and a link's `link_q` are their q.
    """
    title = re.sub(rf"(?i)^{_PREFIXES[element]}[\s_.-]+", "", key)
    return title if figure_heading(title) or units_heading(title) is not None else None


def with_defaults(
    element: Element, own: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """A law of its own, such as a rate, replaces a default one under any name, such as q."""

    def is_law(key: str) -> bool:
        return quantity_of(figure_title(element, key) or "") is not None

    if any(map(is_law, own)):
        defaults = {key: x for key, x in defaults.items() if not is_law(key)}
    return {**defaults, **own}
