"""Chords: edges that are never lost, and that let a cycle survive chosen pairs of lost edges."""

from collections.abc import Collection, Sequence
from itertools import accumulate, combinations
from typing import NamedTuple

from isoweight_models.builders.checks import within
from isoweight_models.builders.colouring import Bounds, chord_bounds, colour, pair_cycles
from isoweight_models.builders.cycles import Cell, cells, cycle
from isoweight_models.logic.expression import ALWAYS
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.support import limits


class Colouring(NamedTuple):
    """What one cycle needed. Edges are numbered from 1, and keep their numbers as they move."""

    pairs: tuple[tuple[int, int], ...]
    """The pairs of edges whose loss has to be survived."""
    arcs: tuple[tuple[int, ...], ...]
    """The edges of each colour."""
    fewest: bool
    """Whether it is proved that no fewer colours would do."""
    chords: int
    bounds: Bounds
    """The chords that any set of so many pairs would take."""
    pair_cycles: tuple[tuple[int, ...], ...]
    """Edges of which each is paired with the next, and the last with the first."""


def with_chords(
    model: GLModel, losses: Sequence[Collection[int]]
) -> tuple[list[Edge], list[Colouring]]:
    """Rearrange the edges and add chords, so that each set of lost edge indices is survived."""
    edges = list(model.edges)
    colourings = []
    for cell in cells(model, "adding chords"):
        members = set(cell.edges)
        local = {tuple(sorted(members.intersection(lost))) for lost in losses}
        fatal = sorted(lost for lost in local if len(lost) > 1)
        if fatal:
            colourings.append(_rescue(edges, cell, fatal))
    return edges, colourings


def _rescue(edges: list[Edge], cell: Cell, losses: Sequence[Sequence[int]]) -> Colouring:
    pairs: set[tuple[int, int]] = set()
    for lost in losses:
        for u, v in combinations(lost, 2):
            pairs.add((u + 1, v + 1))
            within("the number of pairs of edges to survive", len(pairs), limits.PATTERNS)
    arcs, fewest = colour(pairs)
    # Any two edges of different colours are survived, so the unpaired ones rescue fewest in the
    # largest class.
    arcs[0] = sorted({index + 1 for index in cell.edges}.difference(*arcs[1:]))
    order = [number - 1 for arc in arcs for number in arc]
    ring = cycle([edges[index].function for index in order], cell.vertices)
    for index, edge in zip(order, ring, strict=True):
        edges[index] = edge
    ends = [cell.vertices[start] for start in accumulate(map(len, arcs[:-1]), initial=0)]
    p = len(arcs)
    chords = [Edge(ends[i], ends[i + p // 2], ALWAYS) for i in range((p + 1) // 2)]
    for lost in (lost for lost in losses if len(lost) > 2):
        # The ⌈p/2⌉ chords promise only pairs. Each piece that is left has the end of an arc in it.
        live = [index not in lost for index in order] + [True] * len(chords)
        pieces = GLModel((*ring, *chords)).pieces(live)
        first, *others = (next(end for end in ends if end in piece) for piece in pieces)
        chords += [Edge(first, other, ALWAYS) for other in others]
    edges += chords
    return Colouring(
        pairs=tuple(sorted(pairs)),
        arcs=tuple(map(tuple, arcs)),
        fewest=fewest,
        chords=len(chords),
        bounds=chord_bounds(len(cell.edges), len(pairs)),
        pair_cycles=tuple(pair_cycles(pairs)),
    )
