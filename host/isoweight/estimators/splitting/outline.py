"""What tells a system's ways to fail apart: its large gates, and classes of like components."""

import math

from isoweight.core.strata import Floats
from isoweight_models.logic.circuit import Builder, Circuit, Op, failed

_WIDE = 6
"""A gate with this many operands is a subsystem, unless it only joins a few others."""
_FEW = 8
_MOST_SUBSYSTEMS = 24
_MOST_CLASSES = 48
_SPAN = math.log(4)
"""The range of log odds within a class, while there is room for so many classes."""


def subsystems(circuit: Circuit) -> list[Circuit]:
    """The wide gates nearest to a monotone circuit's output, the largest first.

    Each is true when its subsystem is down. So modes are found whatever joins them above.
    """
    builder = Builder(circuit.inputs)
    literals = [0, *map(failed, range(circuit.inputs))]
    support, large = [0, *(1 << i for i in range(circuit.inputs))], [False] * len(literals)
    for gate in circuit.gates:
        literals.append(builder.add(gate, literals))
        support.append(0)
        for x in gate.operands:
            support[-1] |= support[x >> 1]
        large.append(len(gate.operands) >= _WIDE or any(large[x >> 1] for x in gate.operands))
    found: dict[int, int] = {}
    pending, seen = [circuit.output], set()
    while pending:
        literal = pending.pop()
        if literal in seen or not large[literal >> 1]:
            continue
        seen.add(literal)
        op, operands, _ = circuit.gate(literal >> 1)
        heavy = [x ^ literal & 1 for x in operands if large[x >> 1]]
        light = [x ^ literal & 1 for x in operands if not large[x >> 1]]
        size = support[literal >> 1].bit_count()
        joins = 0 < len(heavy) <= _FEW
        pending += heavy * joins
        if joins and op is Op.AND and literal & 1 and light:
            found[builder.any(literals[x >> 1] ^ x & 1 for x in light)] = size
        elif literal != circuit.output and (not joins or len(light) >= _WIDE):
            found[literals[literal >> 1] ^ literal & 1] = size
    largest = sorted(found, key=lambda x: (-found[x], x))[:_MOST_SUBSYSTEMS]
    return [builder.build(x) for x in largest]


def classes(circuit: Circuit, q: Floats) -> tuple[int, ...]:
    """Each component's class. Members feed the same wide gates, and have much the same odds.

    Where that would make too many classes, fewer gates are heeded and the odds may differ more.
    """
    wide = [(len(g.operands), node) for node, g in circuit.numbered() if len(g.operands) >= _WIDE]
    # Of gates that are many and alike, such as the windows of a row, none stands for a subsystem.
    widths = [width for width, _ in wide]
    common = {width for width in set(widths) if widths.count(width) > _FEW}
    heeded = [node for width, node in sorted(wide, reverse=True) if width not in common][:64]
    fed = [0] * circuit.nodes
    for bit, node in enumerate(heeded):
        fed[node] = 1 << bit
    for node in range(circuit.nodes - 1, circuit.inputs, -1):
        for x in circuit.gate(node).operands:
            fed[x >> 1] |= fed[node]
    odds = [math.log(x / (1 - x)) if 0 < x < 1 else 1e9 * (x - 0.5) for x in q.tolist()]
    gates, span = len(heeded), _SPAN
    while True:
        keys = [(fed[i + 1] & (1 << gates) - 1, x) for i, x in enumerate(odds)]
        of, firsts = [0] * len(q), list[tuple[int, float]]()
        for i in sorted(range(len(q)), key=keys.__getitem__):
            if not firsts or keys[i][0] != firsts[-1][0] or keys[i][1] > firsts[-1][1] + span:
                firsts.append(keys[i])
            of[i] = len(firsts) - 1
        if len(firsts) <= _MOST_CLASSES:
            return tuple(of)
        gates, span = gates // 2, span * 1.3
