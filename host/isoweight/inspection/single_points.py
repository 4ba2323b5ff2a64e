"""The single points of failure, found in one pass over the circuit."""

from collections import Counter

from isoweight_models.logic.circuit import Op
from isoweight_models.systems.system import System

_MOST_WORK = 5_000_000


def single_points(system: System) -> list[str] | None:
    """The components whose failure is fatal while all else works.

    None if the system is down already, or too large for the search.
    """
    circuit, work = system.circuit, 0
    # For each node: its value while nothing has failed, and the single failures that change it.
    calm = [0] * (1 + circuit.inputs)
    changers: list[list[int]] = [[], *([i] for i in range(circuit.inputs))]
    for op, operands, threshold in circuit.gates:
        ones, moves = 0, Counter[int]()
        for literal in operands:
            value = calm[literal >> 1] ^ (literal & 1)
            ones += value
            (moves.subtract if value else moves.update)(changers[literal >> 1])
            work += len(changers[literal >> 1])
        if work > _MOST_WORK:
            return None
        if op is Op.XOR:
            calm.append(ones & 1)
            changers.append([i for i, move in moves.items() if move & 1])
        else:
            needed = len(operands) if op is Op.AND else threshold
            calm.append(int(ones >= needed))
            changers.append([i for i, move in moves.items() if (ones + move >= needed) != calm[-1]])
    if calm[circuit.output >> 1] ^ (circuit.output & 1):
        return None
    return [system.components[i].name for i in sorted(changers[circuit.output >> 1])]
