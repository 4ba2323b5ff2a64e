"""Evaluates a netlist on many input vectors at once, eight to a byte."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from isoweight_models.logic.circuit import Op
from isoweight_models.logic.netlist import Netlist

Bits = NDArray[np.uint8]

_BYTES_AT_ONCE = 1 << 27


def simulate(netlist: Netlist, inputs: Bits) -> Bits:
    """Row i of `inputs` is input i's packed bits, and row j of the result is output j's."""
    step = max(1, _BYTES_AT_ONCE // (1 + len(netlist.gates)))
    starts = range(0, inputs.shape[1], step)
    return np.hstack([_simulate(netlist, inputs[:, start : start + step]) for start in starts])


def truth_table(netlist: Netlist) -> Bits:
    """Packed like `simulate`'s result, for all vectors in order. Input 0 is the highest bit."""
    n = len(netlist.inputs)
    rows = [
        np.packbits(np.tile(np.repeat([False, True], 1 << (n - 1 - i)), 1 << i)) for i in range(n)
    ]
    return simulate(netlist, np.array(rows, np.uint8).reshape(n, -(-(1 << n) // 8)))


def _simulate(netlist: Netlist, inputs: Bits) -> Bits:
    zero = np.zeros(inputs.shape[1], np.uint8)
    values = [zero, *inputs]

    def read(literals: Sequence[int]) -> Iterator[Bits]:
        return (~values[x >> 1] if x & 1 else values[x >> 1] for x in literals)

    for op, operands, threshold in netlist.gates:
        if op is Op.ATLEAST:
            reached = [~zero] + [zero] * threshold
            for bits in read(operands):
                reached[1:] = [same | fewer & bits for fewer, same in pairwise(reached)]
            values.append(reached[-1])
        else:
            values.append(
                reduce(np.bitwise_and if op is Op.AND else np.bitwise_xor, read(operands))
            )
    return np.array(list(read(list(netlist.outputs.values()))))
