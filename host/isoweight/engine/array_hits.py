"""Finds again the fatal masks that a device's lanes made of some source masks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.engine.planes import COLUMNS, Planes, kernel, load, planes, store
from isoweight.engine.program import Code, compile_circuit, evaluate
from isoweight.engine.scoring import Masks
from isoweight_models.array import Wiring
from isoweight_models.logic.circuit import Circuit


class Hits(NamedTuple):
    """Fatal masks, and for each the row of the source mask that it was made of."""

    masks: Masks
    source: NDArray[np.intp]


class HostLanes:
    """The lanes of a device, on the CPU. A wiring only renames bit planes, so this is quick."""

    def __init__(self, circuit: Circuit, wirings: Sequence[Wiring]) -> None:
        self._n = circuit.inputs
        self._program = compile_circuit(circuit)
        self._wirings = np.array(wirings, np.int64)

    def verdicts(self, sources: Masks) -> NDArray[np.bool_]:
        """[lane, source mask]: whether that lane finds it fatal."""
        count, lanes = len(sources), len(self._wirings)
        blocks = -(-count // COLUMNS)
        cells = np.zeros((blocks * COLUMNS, self._n), np.uint8)
        cells[:count] = self._cells(sources)
        columns = cells.reshape(blocks, COLUMNS, self._n).transpose(0, 2, 1)
        given, fatal = planes(blocks * self._n), planes(lanes * blocks)
        packed = np.packbits(columns, axis=2, bitorder="little")
        given.view(np.uint8)[:] = packed.reshape(-1, COLUMNS // 8)
        _judge(self._program.code, self._program.workspace(), self._wirings, given, fatal)
        rows = fatal.view(np.uint8).reshape(lanes, blocks * COLUMNS // 8)
        return np.unpackbits(rows, axis=1, count=count, bitorder="little").view(np.bool_)

    def hits(self, sources: Masks) -> Hits:
        """Lane by lane."""
        cells, verdicts = self._cells(sources), self.verdicts(sources)
        rows = [np.flatnonzero(lane) for lane in verdicts]
        wired = [cells[row][:, wiring] for row, wiring in zip(rows, self._wirings, strict=True)]
        masks = np.packbits(np.concatenate(wired), axis=1, bitorder="little")
        return Hits(masks, np.concatenate(rows))

    def _cells(self, sources: Masks) -> NDArray[np.uint8]:
        return np.unpackbits(sources, axis=1, count=self._n, bitorder="little")


@kernel
def _judge(
    code: Code, work: Planes, wirings: NDArray[np.int64], given: Planes, fatal: Planes
) -> None:
    lanes, n = wirings.shape
    blocks = len(given) // n
    for block in range(blocks):
        for lane in range(lanes):
            for component in range(n):
                store(work, component, load(given, block * n + wirings[lane, component]))
            store(fatal, lane * blocks + block, evaluate(code, work))
