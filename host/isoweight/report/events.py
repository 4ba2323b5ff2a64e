"""A structure as a fault tree's events. An expression says what works, so each gate is its dual."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from isoweight_models.logic.expression import Expr, Kind
from isoweight_models.logic.structure import Structure


@dataclass(eq=False)
class Event:
    """A gate with its inputs, or a leaf. One that is used twice is one object.

    Attributes:
        name: Empty for a gate that was written inside another.
        kind: "and", "or", "atleast", "not", "xor", "xnor", or "same" for a second name. A leaf is
            "basic", a house event that is "true" or "false", or "undeveloped".
        count: For "atleast", how many of its inputs must occur.
        inputs: Those that there was room for.
        omitted: How many more it has.
    """

    name: str
    kind: str
    count: int = 0
    inputs: list[Event] = field(default_factory=list)
    omitted: int = 0


def gate_of(part: Expr) -> tuple[str, int, tuple[Expr, ...]]:
    """The kind, count and inputs of the gate that occurs when `part` is false."""
    inverted = part.kind is Kind.NOT and part.operands[0].kind is Kind.XOR
    part = part.operands[0] if inverted else part
    n = len(part.operands)
    match part.kind:
        case Kind.NAME:
            return "same", 0, (part,)
        case Kind.XOR:
            return "xor" if n % 2 != inverted else "xnor", 0, part.operands
        case Kind.ATLEAST:
            return "atleast", n - part.count + 1, part.operands
        case Kind.TOLERATES:
            return "atleast", part.count + 1, part.operands
    duals = {Kind.AND: "or", Kind.OR: "and", Kind.TRUE: "false", Kind.FALSE: "true"}
    return duals.get(part.kind, "not"), 0, part.operands


def top_event(structure: Structure, most: int, widest: int) -> tuple[Event, bool]:
    """The tree from the top down to about `most` inputs, and whether that is all of it.

    A gate shows its first `widest` inputs.
    """
    events: dict[Expr, Event] = {}
    waiting: deque[tuple[Event, Expr]] = deque()

    def event(part: Expr) -> Event:
        if part not in events:
            events[part] = Event(part.name, "undeveloped")
            if part.kind is not Kind.NAME or part.name in structure.blocks:
                waiting.append((events[part], structure.blocks.get(part.name, part)))
            elif part.name not in structure.graphs:
                events[part].kind = "basic"
        return events[part]

    top = event(structure.works)
    while waiting:
        gate, part = waiting.popleft()
        kind, count, inputs = gate_of(part)
        shown = inputs[:widest]
        if len(shown) <= most:
            most -= len(shown)
            gate.kind, gate.count, gate.omitted = kind, count, len(inputs) - len(shown)
            gate.inputs = list(map(event, shown))
    return top, not any(x.omitted or x.kind == "undeveloped" for x in events.values())
