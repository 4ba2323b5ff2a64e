"""Rewrites of a circuit that keep its function, or bound it."""

from collections.abc import Mapping

from isoweight_models.logic.circuit import FALSE, TRUE, Builder, Circuit, Gate, Op, failed, invert


def fan_out(circuit: Circuit) -> list[int]:
    """How many times each node is read, by gates and by the output."""
    readers = [0] * circuit.nodes
    readers[circuit.output >> 1] += 1
    for gate in circuit.gates:
        for x in gate.operands:
            readers[x >> 1] += 1
    return readers


def coalesce(circuit: Circuit) -> Circuit:
    """Merge each AND that only one AND reads into it, and likewise XOR."""
    readers = fan_out(circuit)

    def merges(x: int, op: Op) -> bool:
        inner = x >> 1 > circuit.inputs and readers[x >> 1] == 1 and not x & 1
        return inner and op is not Op.ATLEAST and circuit.gate(x >> 1).op is op

    merged = {x >> 1 for gate in circuit.gates for x in gate.operands if merges(x, gate.op)}
    builder = Builder(circuit.inputs)
    literals = dict(enumerate([FALSE, *map(failed, range(circuit.inputs))]))
    for node, gate in circuit.numbered():
        if node in merged:
            continue
        operands, pending = [], list(gate.operands)
        while pending:
            x = pending.pop()
            if x >> 1 in merged:
                pending += circuit.gate(x >> 1).operands
            else:
                operands.append(x)
        literals[node] = builder.add(Gate(gate.op, tuple(operands), gate.threshold), literals)
    return builder.build(literals[circuit.output >> 1] ^ (circuit.output & 1))


def restrict(circuit: Circuit, known: Mapping[int, bool]) -> Circuit:
    """Fix some components as failed (True) or working (False). The inputs keep their numbers."""
    builder = Builder(circuit.inputs)
    inputs = [
        (TRUE if known[i] else FALSE) if i in known else failed(i) for i in range(circuit.inputs)
    ]
    return builder.build(builder.embed(circuit, inputs))


def monotone_envelope(circuit: Circuit) -> Circuit:
    """A monotone circuit that is down whenever this one is.

    Wherever a component's *working* helps to bring the system down, that help is taken as given.
    """
    if circuit.monotone:
        return circuit
    builder = Builder(circuit.inputs)
    # Indexed by literal: a monotone function that the literal implies.
    above = [FALSE, TRUE]
    for i in range(circuit.inputs):
        above += [failed(i), TRUE]
    for op, operands, threshold in circuit.gates:
        if op is Op.XOR:
            odd, even = FALSE, TRUE
            for x in operands:
                on, off = above[x], above[invert(x)]
                odd, even = (
                    builder.any((builder.all((odd, off)), builder.all((even, on)))),
                    builder.any((builder.all((odd, on)), builder.all((even, off)))),
                )
            above += [odd, even]
        else:
            needed = len(operands) if op is Op.AND else threshold
            above += [
                builder.at_least(needed, (above[x] for x in operands)),
                builder.at_least(len(operands) - needed + 1, (above[invert(x)] for x in operands)),
            ]
    return builder.build(above[circuit.output])
