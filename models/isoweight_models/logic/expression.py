"""Boolean expressions over names. True means working."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import StrEnum
from typing import Any
from weakref import WeakValueDictionary

from isoweight_models.support.walk import postorder


class Kind(StrEnum):
    NAME = "name"
    TRUE = "true"
    FALSE = "false"
    NOT = "!"
    AND = "&"
    XOR = "^"
    OR = "|"
    ATLEAST = "atleast"
    TOLERATES = "tolerates"


class Expr:
    """An immutable expression. Make one with the functions below, or with `&`, `|`, `^` and `~`.

    Equal expressions are one object, so they share their parts, and comparing or hashing them
    takes constant time at any depth. `str` gives the text that the model file reads back.
    `name` belongs to NAME, and `count` to ATLEAST and TOLERATES.
    """

    __slots__ = ("__weakref__", "count", "kind", "name", "operands")
    kind: Kind
    operands: tuple[Expr, ...]
    name: str
    count: int

    def __new__(
        cls, kind: Kind, operands: tuple[Expr, ...] = (), name: str = "", count: int = 0
    ) -> Expr:
        key = (kind, operands, name, count)
        known = _INTERNED.get(key)
        if known is not None:
            return known
        made = super().__new__(cls)
        for slot, value in zip(("kind", "operands", "name", "count"), key, strict=True):
            object.__setattr__(made, slot, value)
        return _INTERNED.setdefault(key, made)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("an expression cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.kind, self.operands, self.name, self.count)

    def __and__(self, other: Expr) -> Expr:
        return all_of((self, other))

    def __or__(self, other: Expr) -> Expr:
        return any_of((self, other))

    def __xor__(self, other: Expr) -> Expr:
        return parity((self, other))

    def __invert__(self) -> Expr:
        if self.kind is Kind.NOT:
            return self.operands[0]
        if self in (ALWAYS, NEVER):
            return NEVER if self is ALWAYS else ALWAYS
        return Expr(Kind.NOT, (self,))

    def __str__(self) -> str:
        return "".join(_pieces(self))

    def __repr__(self) -> str:
        return f"<Expr {self.abridged(200)}>"

    def abridged(self, most: int) -> str:
        """The text, cut to `most` characters. Shared parts repeat, so the whole can be vast."""
        text = ""
        for piece in _pieces(self):
            text += piece
            if len(text) > most:
                return text[: most - 1] + "…"
        return text

    def names(self) -> list[str]:
        """The names that it reads, in order of first use."""
        return [part.name for part in parts([self]) if part.kind is Kind.NAME]


_INTERNED: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()

ALWAYS = Expr(Kind.TRUE)
NEVER = Expr(Kind.FALSE)


def named(name: str) -> Expr:
    """A component, block or graph."""
    return Expr(Kind.NAME, name=name)


def all_of(operands: Iterable[Expr]) -> Expr:
    return _joined(Kind.AND, tuple(operands), ALWAYS)


def any_of(operands: Iterable[Expr]) -> Expr:
    return _joined(Kind.OR, tuple(operands), NEVER)


def parity(operands: Iterable[Expr]) -> Expr:
    """True when an odd number of the operands are."""
    return _joined(Kind.XOR, tuple(operands), NEVER)


def at_least(count: int, operands: Iterable[Expr]) -> Expr:
    """True when `count` or more of the operands are. A repeated operand counts each time."""
    votes = tuple(operands)
    if not 0 <= count <= len(votes) or not votes:
        return ALWAYS if count <= 0 else NEVER
    return Expr(Kind.ATLEAST, votes, count=count)


def tolerates(count: int, operands: Iterable[Expr]) -> Expr:
    """True when no more than `count` of the operands are false."""
    votes = tuple(operands)
    if not 0 <= count <= len(votes) or not votes:
        return NEVER if count < 0 else ALWAYS
    return Expr(Kind.TOLERATES, votes, count=count)


def parts(expressions: Iterable[Expr]) -> Iterator[Expr]:
    """Each distinct subexpression, operands first."""
    return postorder(expressions, lambda part: part.operands)


def operand_counts(expressions: Sequence[Expr]) -> list[int]:
    """How many names each has when it is written out in full: its cost, as the papers count it."""
    counts: dict[Expr, int] = {}
    for part in parts(expressions):
        counts[part] = 1 if part.kind is Kind.NAME else sum(counts[x] for x in part.operands)
    return [counts[expression] for expression in expressions]


def rewrite(expressions: Iterable[Expr], change: Callable[[Expr, Expr], Expr]) -> dict[Expr, Expr]:
    """What each subexpression becomes under `change(old, old with its operands rewritten)`."""
    new: dict[Expr, Expr] = {}
    for part in parts(expressions):
        operands = tuple(new[operand] for operand in part.operands)
        new[part] = change(part, Expr(part.kind, operands, part.name, part.count))
    return new


def _joined(kind: Kind, operands: tuple[Expr, ...], empty: Expr) -> Expr:
    if len(operands) <= 1:
        return operands[0] if operands else empty
    return Expr(kind, operands)


_INFIX = (Kind.AND, Kind.XOR, Kind.OR)


def _pieces(expression: Expr) -> Iterator[str]:
    stack: list[Expr | str] = [expression]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            yield item
        elif not item.operands:
            yield item.name if item.kind is Kind.NAME else item.kind.value
        elif item.kind in (Kind.ATLEAST, Kind.TOLERATES):
            yield f"{item.kind}({item.count}"
            stack.append(")")
            for operand in reversed(item.operands):
                stack += [operand, ", "]
        else:
            # Mixed operators always get parentheses, so that no reader has to know precedence.
            for operand in reversed(item.operands):
                stack += [")", operand, "("] if operand.kind in _INFIX else [operand]
                stack.append(f" {item.kind} ")
            stack.pop()
            if item.kind is Kind.NOT:
                yield "!"
