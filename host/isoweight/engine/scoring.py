"""Evaluates masks that were made elsewhere, such as a device's stream."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import KeptMasks, Tally
from isoweight.core.problem import Problem
from isoweight.core.strata import Floats, Strata
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    clear,
    kernel,
    lowest_bit,
    planes,
    set_column,
    store,
)
from isoweight.engine.program import Code, compile_circuit, evaluate
from isoweight.engine.weights import UNWEIGHTED, Weights, score_columns, stratum_weights

Masks = NDArray[np.uint8]
"""One mask a row, ceil(n/8) bytes wide and little-endian: bit i is component i."""


class Keep(NamedTuple):
    """Asks for about `rows` fatal masks, chosen by `random`."""

    rows: float
    random: np.random.Generator

    def thin(self, kept: KeptMasks) -> KeptMasks:
        """Each row stays with the same chance, and then stands for those that didn't."""
        step = len(kept.share) / max(self.rows, 1.0)
        if step <= 1:
            return kept
        rows = np.flatnonzero(self.random.random(len(kept.share)) * step < 1)
        share = kept.share[rows] * step
        return KeptMasks(
            kept.chains, kept.masks[rows], kept.chain[rows], share, kept.leverage * step
        )


class Scorer:
    """Safe to call from several threads at once."""

    def __init__(self, problem: Problem) -> None:
        self._n = problem.n
        self._program = compile_circuit(problem.circuit)
        self._strata = Strata(problem.q)

    def fatal(self, masks: Masks) -> NDArray[np.bool_]:
        return self._run(masks, UNWEIGHTED)[0]

    def scores(self, masks: Masks, failures: int, weighted: bool = True) -> Floats:
        """For a fatal mask its weight, or 1 if not `weighted`. For any other, 0."""
        return self._run(masks, self._weights(failures, weighted))[1]

    def tally(
        self,
        masks: Masks,
        failures: int,
        length: int,
        weighted: bool = True,
        keep: Keep | None = None,
    ) -> Tally:
        """The tally of whole chains of `length` masks, laid end to end."""
        fatal, scores = self._run(masks, self._weights(failures, weighted))
        means = scores.reshape(-1, length).mean(axis=1)
        tally = Tally.of(means, samples=len(masks), failing=int(np.count_nonzero(fatal)))
        if keep is None:
            return tally
        rows = np.flatnonzero(fatal)
        kept = KeptMasks(len(means), masks[rows], rows // length, scores[rows] / length)
        return replace(tally, kept=(keep.thin(kept),))

    def _weights(self, failures: int, weighted: bool) -> Weights:
        return stratum_weights(self._strata, failures) if weighted else UNWEIGHTED

    def _run(self, masks: Masks, weights: Weights) -> tuple[NDArray[np.bool_], Floats]:
        count, width = masks.shape
        if width != -(-self._n // 8):
            raise ValueError(f"masks of {width} bytes for {self._n} components")
        blocks = -(-count // COLUMNS)
        padded = np.zeros((blocks * COLUMNS, -(-width // 8) * 8), np.uint8)
        padded[:count, :width] = masks
        fatal, scores = planes(blocks), np.empty((blocks, COLUMNS))
        work = self._program.workspace()
        words = padded.view("<i8")
        _score(self._program.code, work, self._n, words, weights, fatal, planes(1), scores)
        bits = np.unpackbits(fatal.view(np.uint8), count=count, bitorder="little")
        return bits.view(np.bool_), scores.reshape(-1)[:count]


@kernel
def _score(
    code: Code,
    work: Planes,
    n: int,
    masks: NDArray[np.int64],
    weights: Weights,
    fatal: Planes,
    possible: Planes,
    scores: Floats,
) -> None:
    for block in range(len(fatal)):
        clear(work, 0, n)
        for column in range(COLUMNS):
            for word in range(masks.shape[1]):
                rest = masks[block * COLUMNS + column, word]
                while rest:
                    component = 64 * word + lowest_bit(rest)
                    if component < n:
                        set_column(work, component, column)
                    rest &= rest - 1
        down = evaluate(code, work)
        store(fatal, block, down)
        store(possible, 0, down)
        score_columns(work, possible, weights, scores[block])
