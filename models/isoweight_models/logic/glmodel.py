"""GL-models: graphs whose edges are lost as components fail."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import Builder
from isoweight_models.logic.connectivity import connected
from isoweight_models.logic.expression import Expr, Kind, parts
from isoweight_models.support.messages import unknown


class Edge(NamedTuple):
    """An undirected edge, live while its function is true."""

    u: str
    v: str
    function: Expr


@dataclass(frozen=True)
class GLModel:
    """A multigraph that works while live edges join its terminals: by default, every vertex."""

    edges: tuple[Edge, ...] = field(repr=False)
    terminals: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if not self.edges:
            raise InputError("a graph needs at least one edge")
        if self.terminals is None:
            return
        known = dict.fromkeys(self.vertices)
        for terminal in self.terminals:
            if terminal not in known:
                raise InputError(unknown("terminal", terminal, known))
        if len(set(self.terminals)) < max(2, len(self.terminals)):
            raise InputError("give two or more terminals, each once")

    @cached_property
    def vertices(self) -> tuple[str, ...]:
        """The ends of the edges, in order of first mention."""
        return tuple(dict.fromkeys(end for u, v, _ in self.edges for end in (u, v)))

    @cached_property
    def functions(self) -> tuple[Expr, ...]:
        return tuple(edge.function for edge in self.edges)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The components, blocks and graphs that its edges read."""
        return tuple(part.name for part in parts(self.functions) if part.kind is Kind.NAME)

    def pieces(self, live: Iterable[object]) -> list[list[str]]:
        """The sets of vertices that hang together, largest first, given which edges are live."""
        piece = {vertex: [vertex] for vertex in self.vertices}
        for (u, v, _), alive in zip(self.edges, live, strict=True):
            if alive and piece[u] is not piece[v]:
                small, large = sorted((piece[u], piece[v]), key=len)
                large += small
                piece.update(dict.fromkeys(small, large))
        ordered: dict[str, list[str]] = {}
        for vertex in self.vertices:
            ordered.setdefault(piece[vertex][0], []).append(vertex)
        return sorted(ordered.values(), key=len, reverse=True)

    def works(self, live: Iterable[object]) -> bool:
        """Whether the terminals are joined, given which edges are live."""
        ends = set(self.terminals or self.vertices)
        return any(ends.issubset(piece) for piece in self.pieces(live))

    def lower(self, builder: Builder, live: Iterable[int]) -> int:
        """The literal that is true while it works, given each edge's literal."""
        number = {vertex: i for i, vertex in enumerate(self.vertices)}
        edges = [(number[u], number[v], x) for (u, v, _), x in zip(self.edges, live, strict=True)]
        terminals = None if self.terminals is None else [number[t] for t in self.terminals]
        return connected(builder, len(number), edges, terminals)
