"""Models of the basic system K(m,n), which survives any m failures among n, and no more.

All but the ring come from one recursion. A group of operands is split in two, and each way to share
m failures between the parts gives a *row*: the edges that are lost when both have their share.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import count, islice
from typing import NamedTuple

from isoweight_models.builders.checks import distinct, whole, within
from isoweight_models.builders.cycles import cycle
from isoweight_models.builders.gluing import glued
from isoweight_models.builders.splits import Split, cheapest, halves, shares
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import NEVER, Expr, Kind, all_of, any_of, parts
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.support import limits
from isoweight_models.support.messages import unknown

FORMS = ("minimal-loss", "cheapest", "canonical", "glued", "multi-level", "ring")

# An AND of up to this many factors is written flat, to be read. A longer one shares its halves.
_FLAT = 16


class EdgeGroup(NamedTuple):
    """A node of the hierarchy tree: the edges, numbered from 1, that read just these operands."""

    operands: range
    edges: range
    parts: tuple[EdgeGroup, ...]


@dataclass(frozen=True, kw_only=True)
class Basic(GLModel):
    """A model that works while no more than `tolerates` of its `operands` are false."""

    tolerates: int
    operands: tuple[Expr, ...] = field(repr=False)
    form: str
    hierarchy: EdgeGroup | None = field(default=None, repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(part.name for part in parts(self.operands) if part.kind is Kind.NAME)


def basic(m: int, operands: Sequence[Expr], form: str = FORMS[0]) -> Basic:
    n = len(operands)
    if form not in FORMS:
        raise InputError(unknown("form", str(form), FORMS))
    distinct(operands)
    whole(f"the number of failures tolerated among {n:,}", m, 0, n)
    within(f"m·n for K({m},{n})", max(m, 1) * n, limits.BUILT_SIZE)
    hierarchy = None
    edges: Sequence[Edge]
    if form == "ring":
        edges = cycle(_ring(m, operands))
    elif m == 0:
        # One edge that is always lost keeps the rule that f failures lose f − m + 1.
        edges = cycle([*operands, NEVER])
    elif form == "multi-level" and m < n:
        edges, hierarchy = _Recursion(operands, halves).multi_level(m)
    elif form in ("canonical", "glued") and m > 1:
        functions = _canonical(m, operands)
        edges = cycle(glued(functions) if form == "glued" else functions)
    else:
        split = cheapest(m, n) if form == "cheapest" else halves
        edges, hierarchy = _Recursion(operands, split).minimal_loss(m)
    return Basic(
        tuple(edges), tolerates=m, operands=tuple(operands), form=form, hierarchy=hierarchy
    )


def _ring(m: int, operands: Sequence[Expr]) -> list[Expr]:
    n = len(operands)
    if m != 2 or n < 3:
        raise InputError(f"the ring form is K(2,n) for n of 3 or more, not K({m},{n})")
    within(f"n²/2 for the ring K(2,{n})", n * n // 2, limits.BUILT_SIZE)
    twice = [*operands, *operands]
    return [twice[i] | all_of(twice[i + 1 : i + 1 + (n - 1) // 2]) for i in range(n)]


def _halved(group: range, first: int) -> tuple[range, range]:
    return group[:first], group[first:]


def _canonical(m: int, operands: Sequence[Expr]) -> list[Expr]:
    @cache
    def size(i: int, n: int) -> int:
        if i == 1 or i >= n:
            return int(i <= n)
        a = halves(i, n)
        total = size(i, a) + size(i, n - a)
        for j in shares(i, a, n - a):
            total += size(j, a) * size(i - j, n - a)
        # Every submodel is part of the whole, so the first that is too large ends the count.
        within(f"the edge count of the canonical K({m},{len(operands)})", total, limits.BUILT_SIZE)
        return total

    @cache
    def edges(i: int, group: range) -> list[Expr]:
        if i > len(group):
            return []
        if i in (1, len(group)):
            return [(all_of if i == 1 else any_of)(operands[group.start : group.stop])]
        a, b = _halved(group, halves(i, len(group)))
        rows = shares(i, len(a), len(b))
        across = [x | y for j in rows for x in edges(j, a) for y in edges(i - j, b)]
        return across + edges(i, a) + edges(i, b)

    size(m, len(operands))
    return edges(m, range(len(operands)))


class _Recursion:
    """The glued rows, with every subexpression built once."""

    def __init__(self, operands: Sequence[Expr], split: Split) -> None:
        self._operands = operands
        self._split = split
        self._fewer: dict[tuple[int, range], Expr] = {}

    def minimal_loss(self, m: int) -> tuple[Sequence[Edge], EdgeGroup]:
        functions: list[Expr] = []

        def descend(group: range) -> EdgeGroup:
            rows, below = self._rows(m, group)
            numbers = range(len(functions) + 1, len(functions) + len(rows) + 1)
            functions.extend(rows)
            return EdgeGroup(group, numbers, tuple(map(descend, below)))

        tree = descend(range(len(self._operands)))
        return cycle(functions), tree

    def multi_level(self, m: int) -> tuple[Sequence[Edge], EdgeGroup]:
        """A cycle for each group: its rows, between two edges that stand for the parts below.

        With m + 1 failures just one cycle loses two edges, that of the smallest group that holds
        them all, and the two are neighbours. So the pairs form paths, and never a cycle.
        """
        edges: list[Edge] = []
        fresh: Iterator[str] = map(str, count(1))

        def descend(group: range, joint: str) -> EdgeGroup:
            a, b = _halved(group, self._split(m, len(group)))
            rows = [self._row(i, a, m - i, b) for i in shares(m, len(a), len(b), least=0)]
            vertices = [joint, *islice(fresh, len(rows) - 1)]
            numbers = range(len(edges) + 1, len(edges) + len(rows) + 1)
            edges.extend(cycle(rows, vertices))
            below = ((a, vertices[1]), (b, vertices[-1]))
            return EdgeGroup(group, numbers, tuple(descend(*at) for at in below if len(at[0]) > m))

        tree = descend(range(len(self._operands)), next(fresh))
        return edges, tree

    def _rows(self, m: int, group: range) -> tuple[list[Expr], list[range]]:
        """The edges of K(m) on a group that belong to no smaller one, and the parts with more."""
        if m in (1, len(group)):
            members = list(self._operands[group.start : group.stop])
            return members if m == 1 else [any_of(members)], []
        a, b = _halved(group, self._split(m, len(group)))
        rows = [self._row(i, a, m - i, b) for i in shares(m, len(a), len(b))]
        return rows, [part for part in (a, b) if len(part) >= m]

    def _row(self, i: int, a: range, j: int, b: range) -> Expr:
        sides = (self._fewer_than(share, part) for share, part in ((i, a), (j, b)) if share)
        return _flat(Kind.OR, list(sides))

    def _fewer_than(self, m: int, group: range) -> Expr:
        """True while fewer than m of the group have failed: the AND of all the edges of K(m)."""
        if (m, group) not in self._fewer:
            rows, below = self._rows(m, group)
            factors = [*rows, *(self._fewer_than(m, part) for part in below)]
            self._fewer[m, group] = _flat(Kind.AND, factors)
        return self._fewer[m, group]


def _flat(kind: Kind, operands: list[Expr]) -> Expr:
    inner = [y for x in operands for y in (x.operands if x.kind is kind else (x,))]
    return (all_of if kind is Kind.AND else any_of)(inner if len(inner) <= _FLAT else operands)
