"""A circuit as clauses, for a SAT solver."""

from isoweight_models.logic.circuit import Circuit, Op


def variable(literal: int) -> int:
    """The solver's literal for a circuit's. Variables run from 1 to the number of nodes."""
    return -((literal >> 1) + 1) if literal & 1 else (literal >> 1) + 1


def clauses(circuit: Circuit) -> list[list[int]]:
    """Tseitin's encoding of "the system is down", for a circuit of two-input gates."""
    found = [[-1], [variable(circuit.output)]]
    for node, (op, operands, _) in circuit.numbered():
        out, ins = node + 1, [variable(x) for x in operands]
        if op is Op.AND:
            found += [[-out, x] for x in ins]
            found.append([out, *(-x for x in ins)])
        else:
            a, b = ins
            found += [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]]
    return found
