"""A circuit as instructions over planes, and the kernel that runs them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.engine.planes import Planes, Row, call_code, inline, load, planes, store
from isoweight.engine.straight_line import StraightLine
from isoweight_models.logic.circuit import Circuit, Op
from isoweight_models.logic.rewriting import coalesce, fan_out

Code = NDArray[np.int32]


class Rewirable(NamedTuple):
    """What one thread needs to evaluate masks whose rows lie in any order."""

    compiled: int
    """The address of the circuit's own code, or 0."""
    work: Planes


@dataclass(frozen=True, eq=False)
class Program:
    """Row i of the workspace holds fault bit i. Row n stays zero, and the rest are scratch.

    `code` is the output's literal, then for each gate: its operand count (negative for XOR), the
    row to write, and its operands' literals. Here a literal is twice a row, plus one to invert.
    """

    code: Code
    rows: int
    straight_line: StraightLine

    def workspace(self) -> Planes:
        return planes(self.rows)

    def rewirable(self, masks: int) -> Rewirable:
        """For a batch of so many masks."""
        return Rewirable(self.straight_line.address(masks), self.workspace())


def compile_circuit(circuit: Circuit) -> Program:
    """Scratch rows are reused as soon as they are dead, to keep the workspace in cache."""
    circuit = coalesce(circuit.two_input)
    readers = fan_out(circuit)
    n = circuit.inputs
    row_of = [n, *range(n)]
    rows = n + 1
    free: list[int] = []
    code = [0]
    for op, operands, _ in circuit.gates:
        for x in operands:
            readers[x >> 1] -= 1
            if x >> 1 > n and not readers[x >> 1]:
                free.append(row_of[x >> 1])
        if not free:
            free.append(rows)
            rows += 1
        row_of.append(free.pop())
        code += [-len(operands) if op is Op.XOR else len(operands), row_of[-1]]
        code += [row_of[x >> 1] << 1 | x & 1 for x in operands]
    code[0] = row_of[circuit.output >> 1] << 1 | circuit.output & 1
    return Program(np.array(code, np.int32), rows, StraightLine(code, n))


@inline
def _fetch(work: Planes, code: Code, at: int) -> Row:
    literal = np.int64(code[np.uint64(at)])
    return load(work, literal >> 1) ^ -(literal & 1)


@inline
def evaluate(code: Code, work: Planes) -> Row:
    """The columns whose fault masks are fatal. The input rows are left as they were."""
    at = 1
    while at < len(code):
        count = int(code[np.uint64(at)])
        value = _fetch(work, code, at + 2)
        if count > 0:
            value &= _fetch(work, code, at + 3)
            for operand in range(at + 4, at + 2 + count):
                value &= _fetch(work, code, operand)
        else:
            count = -count
            for operand in range(at + 3, at + 2 + count):
                value ^= _fetch(work, code, operand)
        store(work, code[np.uint64(at + 1)], value)
        at += count + 2
    return _fetch(work, code, 0)


@inline
def evaluate_wired(code: Code, circuit: Rewirable, masks: Planes, wiring: NDArray[np.int64]) -> Row:
    """As `evaluate`, where fault bit i is row `wiring[i]` of `masks`."""
    if circuit.compiled:
        call_code(circuit.compiled, masks, wiring, circuit.work)
        return load(circuit.work, 0)
    for i in range(len(wiring)):
        store(circuit.work, i, load(masks, wiring[i]))
    return evaluate(code, circuit.work)
