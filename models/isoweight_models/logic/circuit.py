"""The one form that every model lowers to: a hash-consed DAG of gates.

Input i is bit i of the fault mask (1 means failed), and the output is 1 when the system is down.

Gates refer to each other by *literal*: twice a node's number, plus one if it is inverted. Node 0
is the constant false, nodes 1…n are the inputs, and the gates follow in topological order. So
inversion is free, and OR is an AND with everything inverted.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, TypeVar

from isoweight_models.support.collector import collector_paused

T = TypeVar("T")

FALSE = 0
TRUE = 1
# Up to this threshold a unary counter is smaller than a binary adder tree.
_UNARY_THRESHOLD = 3


def invert(literal: int) -> int:
    return literal ^ 1


def failed(component: int) -> int:
    """The literal that is true when a component has failed."""
    return 2 * (component + 1)


def working(component: int) -> int:
    """The literal that is true while a component works."""
    return invert(failed(component))


class Op(IntEnum):
    AND = 0
    XOR = 1
    ATLEAST = 2


class Gate(NamedTuple):
    op: Op
    operands: tuple[int, ...]
    threshold: int = 0


@dataclass(frozen=True)
class Circuit:
    """A Boolean function of `inputs` fault bits. Make one with `Builder`.

    `labels` gives the model's own names for literals. They carry no meaning.
    """

    inputs: int
    gates: tuple[Gate, ...] = field(repr=False)
    output: int
    labels: Mapping[str, int] = field(default_factory=dict, compare=False, repr=False)

    def numbered(self) -> Iterator[tuple[int, Gate]]:
        """Each gate with its node number, operands first."""
        return enumerate(self.gates, self.inputs + 1)

    def gate(self, node: int) -> Gate:
        return self.gates[node - self.inputs - 1]

    @property
    def nodes(self) -> int:
        return 1 + self.inputs + len(self.gates)

    def fails(self, mask: int) -> bool:
        """Whether one fault mask is fatal. This is the definition; the engine is the fast way."""
        values = [0, *((mask >> i) & 1 for i in range(self.inputs))]
        for op, operands, threshold in self.gates:
            ones = sum(values[x >> 1] ^ (x & 1) for x in operands)
            if op is Op.XOR:
                values.append(ones & 1)
            else:
                values.append(int(ones >= (len(operands) if op is Op.AND else threshold)))
        return bool(values[self.output >> 1] ^ (self.output & 1))

    @cached_property
    def digest(self) -> bytes:
        """SHA-256 of the structure. Names and probabilities don't enter it."""
        words = [self.inputs, self.output]
        for op, operands, threshold in self.gates:
            words += [op.value, threshold, len(operands), *operands]
        return hashlib.sha256(",".join(map(str, words)).encode()).digest()

    @cached_property
    def harmful(self) -> frozenset[int]:
        """The literals whose being true can, by the wiring, help to bring the system down."""
        found = {self.output}
        for node in range(self.nodes - 1, self.inputs, -1):
            op, operands, _ = self.gate(node)
            signs = [sign for sign in (0, 1) if 2 * node + sign in found]
            for sign in (0, 1) if signs and op is Op.XOR else signs:
                found.update(x ^ sign for x in operands)
        return frozenset(found)

    @cached_property
    def monotone(self) -> bool:
        """True if the wiring shows that one more failure can never bring the system back."""
        return self.harmful.isdisjoint(map(working, range(self.inputs)))

    @cached_property
    def two_input(self) -> Circuit:
        """The same function in two-input AND and XOR gates alone, of shallow depth."""
        return _expand(self)


class Builder:
    """Makes gates, folding constants and sharing equal gates. Arguments and results are literals.

    Literals from `failed` and `working` are valid in every builder. A circuit's number of inputs
    is fixed first because gates are numbered after them.
    """

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self._gates: list[Gate] = []
        self._known: dict[Gate, int] = {}

    def __len__(self) -> int:
        return len(self._gates)

    def all(self, operands: Iterable[int]) -> int:
        unique = set(operands) - {TRUE}
        if FALSE in unique or any(x ^ 1 in unique for x in unique):
            return FALSE
        if len(unique) <= 1:
            return unique.pop() if unique else TRUE
        return self._intern(Gate(Op.AND, tuple(sorted(unique))))

    def any(self, operands: Iterable[int]) -> int:
        return invert(self.all(map(invert, operands)))

    def parity(self, operands: Iterable[int]) -> int:
        odd: set[int] = set()
        flip = 0
        for x in operands:
            odd ^= {x & ~1}
            flip ^= x & 1
        odd.discard(FALSE)
        if len(odd) <= 1:
            return (odd.pop() if odd else FALSE) ^ flip
        return self._intern(Gate(Op.XOR, tuple(sorted(odd)))) ^ flip

    def at_least(self, threshold: int, operands: Iterable[int]) -> int:
        """True when `threshold` or more operands are. A repeated operand counts each time."""
        listed = list(operands)
        threshold -= listed.count(TRUE)
        free = [x for x in listed if x > TRUE]
        if not 0 < threshold <= len(free):
            return TRUE if threshold <= 0 else FALSE
        if threshold == 1:
            return self.any(free)
        if threshold == len(free):
            return self.all(free)
        # Count whichever side reaches its threshold sooner, so that dual votes share one gate.
        dual = len(free) - threshold + 1
        if dual < threshold or (dual == threshold and min(free) & 1):
            return invert(self._intern(Gate(Op.ATLEAST, tuple(sorted(map(invert, free))), dual)))
        return self._intern(Gate(Op.ATLEAST, tuple(sorted(free)), threshold))

    def add(self, gate: Gate, literals: Sequence[int] | Mapping[int, int]) -> int:
        """Copy another circuit's gate, given this builder's literal for each node it reads."""
        operands = [literals[x >> 1] ^ (x & 1) for x in gate.operands]
        if gate.op is Op.AND:
            return self.all(operands)
        if gate.op is Op.XOR:
            return self.parity(operands)
        return self.at_least(gate.threshold, operands)

    def embed(self, circuit: Circuit, inputs: Sequence[int]) -> int:
        """Copy a whole circuit, with these literals (or constants) in place of its fault bits."""
        literals = [FALSE, *inputs]
        for gate in circuit.gates:
            literals.append(self.add(gate, literals))
        return literals[circuit.output >> 1] ^ (circuit.output & 1)

    def build(self, fails: int, labels: Mapping[str, int] | None = None) -> Circuit:
        """The circuit whose output is `fails`, without the gates that it doesn't depend on."""
        first = self.inputs + 1
        used = {fails >> 1}
        for node in range(fails >> 1, self.inputs, -1):
            if node in used:
                used.update(x >> 1 for x in self._gates[node - first].operands)
        kept = sorted(node for node in used if node >= first)
        number = {node: i for i, node in enumerate([*range(first), *kept])}

        def moved(x: int) -> int:
            return number[x >> 1] << 1 | x & 1

        gates = tuple(
            Gate(op, tuple(map(moved, operands)), threshold)
            for op, operands, threshold in (self._gates[node - first] for node in kept)
        )
        names = {name: moved(x) for name, x in (labels or {}).items() if x >> 1 in number}
        return Circuit(self.inputs, gates, moved(fails), names)

    def _intern(self, gate: Gate) -> int:
        literal = self._known.get(gate)
        if literal is None:
            self._gates.append(gate)
            literal = self._known[gate] = 2 * (self.inputs + len(self._gates))
        return literal


@collector_paused()
def _expand(circuit: Circuit) -> Circuit:
    """Rewrite wide gates and votes as two-input gates."""
    builder = Builder(circuit.inputs)
    literals = [FALSE, *map(failed, range(circuit.inputs))]
    for gate in circuit.gates:
        operands = [literals[x >> 1] ^ (x & 1) for x in gate.operands]
        if gate.op is Op.AND:
            literals.append(_pairwise(operands, builder.all))
        elif gate.op is Op.XOR:
            literals.append(_pairwise(operands, builder.parity))
        elif gate.threshold <= _UNARY_THRESHOLD:
            literals.append(_unary_vote(builder, operands, gate.threshold))
        else:
            literals.append(_binary_vote(builder, operands, gate.threshold))
    return builder.build(literals[circuit.output >> 1] ^ (circuit.output & 1))


def _pairwise(items: Sequence[T], join: Callable[[Sequence[T]], T]) -> T:
    """Fold as a balanced tree, which keeps a hardware pipeline short."""
    while len(items) > 2:
        joined = [join(items[i : i + 2]) for i in range(0, len(items) - 1, 2)]
        items = [*joined, *items[2 * len(joined) :]]
    return join(items) if len(items) == 2 else items[0]


def _unary_vote(builder: Builder, operands: Sequence[int], threshold: int) -> int:
    def merge(pair: Sequence[list[int]]) -> list[int]:
        left, right = pair  # entry j of each: at least j of its operands are true
        return [
            _pairwise([builder.all((left[i], right[j - i])) for i in range(j + 1)], builder.any)
            for j in range(threshold + 1)
        ]

    return _pairwise([[TRUE, x] + [FALSE] * (threshold - 1) for x in operands], merge)[threshold]


def _binary_vote(builder: Builder, operands: Sequence[int], threshold: int) -> int:
    """Count with full adders, one binary digit at a time, and compare from the low digit up."""
    column = list(operands)
    reached = TRUE
    while column or threshold:
        carries = []
        taken = 0
        while len(column) - taken > 1:
            a, b, c = (*column[taken : taken + 3], FALSE)[:3]
            taken = min(taken + 3, len(column))
            half = builder.parity((a, b))
            column.append(builder.parity((half, c)))
            carries.append(builder.any((builder.all((a, b)), builder.all((half, c)))))
        digit = column[-1] if column else FALSE
        reached = (builder.all if threshold & 1 else builder.any)((digit, reached))
        column, threshold = carries, threshold >> 1
    return reached
