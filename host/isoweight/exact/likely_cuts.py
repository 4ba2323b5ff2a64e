"""A quick search for likely fatal sets of a monotone circuit: one through each component."""

import math
from collections.abc import Sequence

from isoweight_models.logic.circuit import Circuit, Op, failed

Cut = frozenset[int]


def likely_cuts(circuit: Circuit, q: Sequence[float]) -> set[Cut]:
    """Every set returned is fatal, but it may not be minimal, and a likelier one may exist.

    Going up, each gate gets a cheap set that makes it true. Going down, it gets a cheap set that
    brings the system down once it is true. At a component, that is a cut through it.
    """
    price = [-math.log(chance) if chance else math.inf for chance in q]

    def cost(cut: Cut) -> float:
        return sum(price[i] for i in cut)

    def demand(literal: int) -> tuple[int, list[int]]:
        """A gate's literal is true when so many of these are. The cheapest come first."""
        op, operands, threshold = circuit.gate(literal >> 1)
        needed = len(operands) if op is Op.AND else threshold
        if literal & 1:
            needed = len(operands) - needed + 1
        return needed, sorted((x ^ literal & 1 for x in operands), key=lambda x: inside[x][0])

    if circuit.output < 2:
        return set()
    gates = sorted(x for x in circuit.harmful if x >> 1 > circuit.inputs)
    inside = {failed(i): (price[i], frozenset({i})) for i in range(circuit.inputs)}
    for literal in gates:
        needed, operands = demand(literal)
        cut = Cut().union(*(inside[x][1] for x in operands[:needed]))
        inside[literal] = cost(cut), cut
    outside = {circuit.output: (0.0, Cut())}
    for literal in reversed(gates):
        needed, operands = demand(literal)
        cheapest = operands[:needed]
        for place, x in enumerate(operands):
            # Every operand beyond the cheapest has the same company as the last of those.
            if place < needed:
                others = (inside[y][1] for y in cheapest[:place] + cheapest[place + 1 :])
                rest = outside[literal][1].union(*others)
                offer = cost(rest), rest
            if x not in outside or offer[0] < outside[x][0]:
                outside[x] = offer
    return {outside[failed(i)][1] | {i} for i in range(circuit.inputs) if failed(i) in outside}
