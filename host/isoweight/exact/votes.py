"""Gates of many independent operands, in time that grows linearly with their number.

Operands are merged in pairs, as distributions of how many are true. A count stops at the gate's
threshold, or for XOR is taken modulo 2. Going back down that tree gives every operand's influence.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats, Strata
from isoweight.exact.algebra import Algebra, Pair, Tick, Values, carry_on
from isoweight_models.logic.circuit import Gate, Op

_PARITY = 0
"""In place of a threshold."""
_LONG = 48


def wide_vote(operands: Sequence[Pair], threshold: int, algebra: Algebra, tick: Tick) -> Pair:
    """The pair of "at least `threshold` are true"."""
    sides = [side for pair in operands for side in pair]
    shapes = {side.shape for side in sides}
    shape = np.broadcast_shapes(*shapes)
    if len(shapes) > 1:
        sides = [np.broadcast_to(side, shape) for side in sides]
    odds = np.array(sides).reshape(len(operands), 2, -1)
    if algebra.either is np.minimum:
        true = _cheapest(odds[:, 0], odds[:, 1], threshold)
        false = _cheapest(odds[:, 1], odds[:, 0], len(operands) - threshold + 1)
    else:
        counts = _tree(odds, threshold, tick)[-1][0]
        true, false = counts[:, threshold], counts[:, :threshold].sum(axis=1)
    return true.reshape(shape), false.reshape(shape)


@lru_cache(maxsize=1)
def failure_counts(strata: Strata) -> Floats:
    """The probability of each number of failures, from none to all."""
    if not strata.n:
        return np.ones(1)
    odds = np.stack([strata.q, strata.p], axis=1)[:, :, None]
    return _tree(odds, strata.n, carry_on)[-1][0, 0]


def sway_gate(gate: Gate, odds: Floats, tick: Tick) -> tuple[Floats, Floats]:
    """From the operands' [operand, side, case], where side 0 is true.

    Returns [operand, its side, the gate's side, case], the probability of one given the other,
    and the slopes by [operand, case], which for AND and votes involve no subtraction.
    """
    if gate.op is Op.AND:  # false when at least one is
        given, slopes = sway_gate(Gate(Op.ATLEAST, gate.operands, 1), odds[:, ::-1], tick)
        return given[:, ::-1, ::-1], slopes
    threshold = gate.threshold if gate.op is Op.ATLEAST else _PARITY
    *lower, top = _tree(odds, threshold, tick)
    counts = np.arange(top.shape[-1])
    true = counts >= max(1, threshold)
    pivotal = counts == threshold - 1 if threshold else 1 - 2 * counts
    # [block, question, case, j]: the answer, given that j of the block's operands are true.
    answers = np.array([true, ~true, pivotal], float)[None, :, None, :]
    for blocks in reversed(lower):
        length = blocks.shape[-1]
        siblings = blocks[np.arange(len(blocks)) ^ 1, None, :, ::-1]
        above = answers[np.arange(len(blocks)) >> 1][..., _folded(2 * length - 1, threshold)]
        answers = _convolve(above, siblings, tick)[..., length - 1 : 2 * length - 1]
    answers = answers[: len(odds)]
    return answers[:, :2, :, ::-1].transpose(0, 3, 1, 2), answers[:, 2, :, 0]


def _cheapest(on: Values, off: Values, wanted: int) -> Values:
    """The least cost of having `wanted` operands on: each at its cheaper side, and the upgrades."""
    with np.errstate(invalid="ignore"):
        extra = np.where(on <= off, 0, on - off)
    return np.minimum(on, off).sum(axis=0) + np.sort(extra, axis=0)[:wanted].sum(axis=0)


def _folded(length: int, threshold: int) -> NDArray[np.intp]:
    counts = np.arange(length)
    return np.minimum(counts, threshold) if threshold else counts % 2


def _tree(odds: Floats, threshold: int, tick: Tick) -> list[Floats]:
    """From the leaves up, [block, case, j]: the probability that j of its operands are true."""
    levels, blocks = [], odds[:, ::-1].transpose(0, 2, 1)
    while len(blocks) > 1:
        if len(blocks) % 2:
            blocks = np.concatenate([blocks, np.zeros_like(blocks[:1])])
            blocks[-1, :, 0] = 1
        levels.append(blocks)
        blocks = _convolve(blocks[0::2], blocks[1::2], tick)
        if threshold == _PARITY:
            blocks = np.stack([blocks[..., 0] + blocks[..., 2], blocks[..., 1]], axis=-1)
        elif blocks.shape[-1] > threshold:
            blocks[..., threshold] = blocks[..., threshold:].sum(axis=-1)
            blocks = blocks[..., : threshold + 1]
    return [*levels, blocks]


def _convolve(first: Floats, second: Floats, tick: Tick) -> Floats:
    """Along the last axis, term by term: a Fourier transform would lose the small ones."""
    tick()
    shape, length = np.broadcast_shapes(first.shape[:-1], second.shape[:-1]), first.shape[-1]
    result = np.zeros((*shape, length + second.shape[-1] - 1))
    if second.shape[-1] <= min(_LONG, 2 * math.prod(shape)):
        for j in range(second.shape[-1]):
            result[..., j : j + length] += first * second[..., j, None]
        return result
    first, second = (np.broadcast_to(x, (*shape, x.shape[-1])) for x in (first, second))
    for row in np.ndindex(*shape):
        tick()
        # Most of a long distribution has underflowed.
        a, b = first[row].nonzero()[0], second[row].nonzero()[0]
        if len(a) and len(b):
            part = np.convolve(first[row][a[0] : a[-1] + 1], second[row][b[0] : b[-1] + 1])
            result[row][a[0] + b[0] : a[-1] + b[-1] + 1] = part
    return result
