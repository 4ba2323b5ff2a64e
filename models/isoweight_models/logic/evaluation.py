"""The values of expressions, blocks and graphs on given vectors, without lowering them."""

import operator
from collections.abc import Collection, Iterable, Sequence
from functools import reduce

from isoweight_models.logic.expression import Expr, Kind
from isoweight_models.logic.structure import Structure


def values(
    structure: Structure, roots: Iterable[Expr], vectors: Sequence[Collection[str]]
) -> dict[Expr, int]:
    """Bit j of a value is 1 if that expression is true while just the names `vectors[j]` are down.

    Every expression that `roots` depend on has one.
    """
    ones = (1 << len(vectors)) - 1
    down: dict[str, int] = {}
    for j, vector in enumerate(vectors):
        for name in vector:
            down[name] = down.get(name, 0) | 1 << j
    found: dict[Expr, int] = {}
    for part in structure.walk(roots):
        if part.kind is not Kind.NAME:
            found[part] = _gate(part, [found[x] for x in part.operands], ones)
        elif part.name in structure.blocks:
            found[part] = found[structure.blocks[part.name]]
        elif part.name in structure.graphs:
            graph = structure.graphs[part.name]
            found[part] = sum(
                graph.works(found[x] >> j & 1 for x in graph.functions) << j
                for j in range(len(vectors))
            )
        else:
            found[part] = ones ^ down.get(part.name, 0)
    return found


def _gate(part: Expr, operands: list[int], ones: int) -> int:
    match part.kind:
        case Kind.AND | Kind.TRUE:
            return reduce(operator.and_, operands, ones)
        case Kind.OR | Kind.FALSE:
            return reduce(operator.or_, operands, 0)
        case Kind.XOR:
            return reduce(operator.xor, operands)
        case Kind.NOT:
            return ones ^ operands[0]
    needed = part.count if part.kind is Kind.ATLEAST else len(operands) - part.count
    return sum((sum(x >> j & 1 for x in operands) >= needed) << j for j in range(ones.bit_length()))
