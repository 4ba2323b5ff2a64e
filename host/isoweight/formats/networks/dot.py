"""Networks in Graphviz's DOT language.

pydot gives no lines, and leaves defaults and subgraphs for its caller to resolve.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from isoweight.formats.networks.network import Network, directed, with_defaults
from isoweight.formats.text import Place, Text
from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted

_TOKEN = re.compile(
    r"(?P<skip>\s+|//[^\n]*|/\*.*?\*/|^\#[^\n]*)|(?P<sign>--|->|[{}\[\];,=:+])"
    r'|"(?P<string>(?:[^"\\]|\\.)*+)"'
    r"|(?P<word>-?(?:\.\d+|\d+\.?\d*)(?:[eE][+-]?\d+)?(?!\w)|[\w\x80-\U0010ffff]+)",
    re.S | re.M,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")

Attributes = dict[str, str]


class _Token(NamedTuple):
    """`kind` is the sign or the keyword itself, "id", or "" at the end."""

    kind: str
    text: str
    place: Place


def _tokens(text: Text) -> Iterator[_Token]:
    content, at, line = text.content, 0, 1
    while at < len(content):
        place = Place(text.file, line)
        if content[at] == "<":
            end = _end_of_html(content, at, place)
            yield _Token("id", re.sub("<[^<>]*>", " ", content[at + 1 : end - 1]).strip(), place)
        elif token := _TOKEN.match(content, at):
            end, word = token.end(), token[token.lastgroup or 0]
            if token.lastgroup == "string":
                yield _Token("id", word.replace("\\\n", "").replace('\\"', '"'), place)
            elif token.lastgroup != "skip":
                special = token.lastgroup == "sign" or word.lower() in _KEYWORDS
                yield _Token(word.lower() if special else "id", word, place)
        else:
            unclosed = "a quote or a comment is never closed" * content.startswith(('"', "/*"), at)
            raise place.error(f"not valid DOT: {unclosed or f'unexpected {content[at]!r}'}")
        line += content.count("\n", at, end)
        at = end
    yield _Token("", "", Place(text.file, line - content.endswith("\n")))


def _end_of_html(content: str, start: int, place: Place) -> int:
    depth = 0
    for bracket in re.compile("[<>]").finditer(content, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    raise place.error("not valid DOT: a < is never closed")


@dataclass
class _Scope:
    """A graph or a subgraph: its defaults, and the nodes that it names."""

    node: Attributes = field(default_factory=dict)
    edge: Attributes = field(default_factory=dict)
    members: dict[str, None] = field(default_factory=dict)


class _Parser:
    def __init__(self, text: Text) -> None:
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._subgraphs: dict[str, _Scope] = {}
        self.nodes: dict[str, tuple[Attributes, Place]] = {}
        self.links: dict[object, tuple[str, str, Attributes, Place]] = {}
        self.whole: Attributes = {}
        self._work = 0
        self._strict = self._take("strict") is not None
        self.directed = self._expect("graph", "digraph").kind == "digraph"
        self._take("id")
        self._body(_Scope(), 0)
        if self._next.kind:
            raise self._next.place.error("the file must hold one graph")

    def _take(self, *kinds: str) -> _Token | None:
        if self._next.kind not in kinds:
            return None
        taken, self._next = self._next, next(self._tokens)
        return taken

    def _expect(self, *kinds: str) -> _Token:
        if (taken := self._take(*kinds)) is None:
            raise self._unexpected(" or ".join(kinds).replace("id", "a name"))
        return taken

    def _unexpected(self, wanted: str) -> InputError:
        found = quoted(self._next.text) if self._next.kind else "the end of the file"
        return self._next.place.error(f"not valid DOT: expected {wanted}, not {found}")

    def _id(self) -> str:
        pieces = [self._expect("id").text]
        while self._take("+"):
            pieces.append(self._expect("id").text)
        return "".join(pieces)

    def _body(self, scope: _Scope, depth: int) -> None:
        if depth > limits.CONTAINER_NESTING:
            cause = f"nested deeper than the limit of {limits.CONTAINER_NESTING}"
            raise self._next.place.error(cause)
        self._expect("{")
        while not self._take("}"):
            if self._take("node"):
                scope.node = with_defaults("node", self._attributes(), scope.node)
            elif self._take("edge"):
                scope.edge = with_defaults("link", self._attributes(), scope.edge)
            elif self._take("graph"):
                self.whole |= self._attributes()
            elif not self._take(";"):
                self._statement(scope, depth)

    def _attributes(self) -> Attributes:
        found = {}
        while self._take("["):
            while not self._take("]"):
                key = self._id()
                self._expect("=")
                found[key] = self._id()
                self._take(",", ";")
        return found

    def _statement(self, scope: _Scope, depth: int) -> None:
        place, named = self._next.place, None
        if self._next.kind == "id":
            named = self._id()
            if self._take("="):
                self.whole[named] = self._id()
                return
        ends = [self._end(scope, depth, named)]
        while self._take("->" if self.directed else "--"):
            ends.append(self._end(scope, depth, self._id() if self._next.kind == "id" else None))
        own = self._attributes()
        for node in ends[0] if len(ends) == 1 and named is not None else ():
            old, first = self.nodes[node]
            self.nodes[node] = with_defaults("node", own, old), place if own else first
        for left, right in pairwise(ends):
            self._count(len(left) * len(right))
            for u, v in product(left, right):
                self._link(u, v, own, scope, place)

    def _end(self, scope: _Scope, depth: int, first: str | None) -> list[str]:
        """The nodes at one end of a link. `first` has been read, if it is a list of nodes."""
        if first is None:
            names = self._subgraph(scope, depth)
        else:
            names = [first]
            while separator := self._take(":", ","):
                name = self._id()
                names += [name] * (separator.kind == ",")  # a port is only a place on the node
        for name in names:
            self.nodes.setdefault(name, (scope.node, self._next.place))
            scope.members[name] = None
        return names

    def _subgraph(self, scope: _Scope, depth: int) -> list[str]:
        if self._next.kind not in ("subgraph", "{"):
            raise self._unexpected("a node, or }")
        inner = _Scope(scope.node, scope.edge)
        if self._take("subgraph") and self._next.kind == "id":
            inner = self._subgraphs.setdefault(self._id(), inner)
        self._body(inner, depth + 1)
        self._count(len(inner.members))
        return list(inner.members)

    def _link(self, u: str, v: str, own: Attributes, scope: _Scope, place: Place) -> None:
        """Naming a link again changes it, in a strict graph or under the same key."""
        identity: object = len(self.links)
        if self._strict or "key" in own:
            identity = frozenset((u, v)), None if self._strict else own["key"]
        old = self.links[identity][2] if identity in self.links else scope.edge
        self.links[identity] = u, v, with_defaults("link", own, old), place

    def _count(self, work: int) -> None:
        self._work += work
        if self._work > limits.EXPANDED_NAMES:
            raise self._next.place.error(
                f"its subgraphs stand for more links and nodes than the limit of "
                f"{limits.EXPANDED_NAMES:,}"
            )


def read_dot(text: Text) -> Network:
    graph = _Parser(text)
    network = Network()
    network.note_whole(graph.whole, text.place())
    for name, (attributes, place) in graph.nodes.items():
        label = attributes.get("label", "").replace("\\N", name)
        network.define(name, place, attributes | {"label": re.sub(r"\\[nlr]", " ", label)})
    unseen = []
    for u, v, attributes, place in graph.links.values():
        if "invis" in attributes.get("style", ""):
            unseen.append(place)
            continue
        way = attributes.get("dir", "forward" if graph.directed else "none")
        if way not in ("none", "both") and attributes.get("arrowhead") != "none":
            raise place.error(directed("write `graph` and `--`, or give it dir=none"))
        network.connect(u, v, place, attributes)
    if unseen:
        network.notices.append(
            f"{unseen[0]}: invisible links only guide a drawing, and are left out "
            f"({len(unseen):,} in all)"
        )
    return network
