"""Rewrites wide gates and votes as two-input gates."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from isoweight_models.circuit import FALSE, TRUE, Builder, Circuit, Op, failed
from isoweight_models.collector import collector_paused

T = TypeVar("T")

# Up to this threshold a unary counter is smaller than a binary adder tree.
_UNARY_THRESHOLD = 3


@collector_paused()
def expand(circuit: Circuit) -> Circuit:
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
