"""Splits an exact solution by the number of failures.

Marking each failure with a factor z makes a probability a polynomial, whose coefficient k is the
part with k failures. Only sums and products of positive numbers are taken, so each coefficient has
its full precision, however small it is beside the others. Coefficients run along the last axis.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats, Strata
from isoweight.exact.algebra import PROBABILITY, Pair, Solution, Tick
from isoweight.exact.conditioning import Conditioned, read
from isoweight.exact.diagram import Diagram
from isoweight.exact.votes import failure_counts
from isoweight_models.logic.circuit import Op

_NEGLIGIBLE = 1e-16
# In multiplications of a coefficient by a short polynomial, at a few nanoseconds each.
_USUAL_WORK = 1 << 20, 1 << 28
"""What is spent in any case, and the most that is spent to reach the negligible strata."""
_DEEP_WORK = 1 << 28, 1 << 31
_SHORT = 4
_LONGEST_MATRIX = 1024

Solved = Sequence[tuple[int, tuple[int, ...], Solution]]


def split_by_failures(
    modules: Solved, strata: Strata, unreliability: float, deep: bool, tick: Tick
) -> Floats | None:
    """See `Decomposition.contributions`."""
    cost = strata.n + sum(solution.cost for *_, solution in modules)
    most = (_DEEP_WORK if deep else _USUAL_WORK)[1]
    if cost * strata.q.sum() > most:  # the strata up to the mean are needed in any case
        return None
    mass = failure_counts(strata)
    terms = _terms(cost, mass, unreliability, *(_DEEP_WORK if deep else _USUAL_WORK))
    if terms is None:
        return None
    down, up = np.stack([np.zeros(strata.n), strata.q], axis=1), strata.p[:, None]
    unread: dict[int, Pair] = dict(enumerate(zip(down, up, strict=True)))
    for unit, inner, solution in modules:
        units = [unread.pop(u) for u in inner]
        if isinstance(solution, Conditioned):
            unread[unit] = _conditioned(solution, units, terms, tick)
        else:
            assert isinstance(solution, Diagram)
            unread[unit] = _diagram(solution, units, terms, tick, unit == modules[-1][0])
    found = unread.pop(modules[-1][0])[0]
    for pair in unread.values():
        found = _times(found, _plus(*pair), terms)
    parts = _plus(found, np.zeros(strata.n + 1))[: strata.n + 1]
    parts[terms:][mass[terms:] > 0] = np.nan
    return parts


def _terms(cost: int, mass: Floats, unreliability: float, wanted: int, most: int) -> int | None:
    """How many coefficients to carry."""
    lengths = np.arange(1, len(mass) + 1)
    work = cost * lengths * (1 + np.minimum(lengths, _LONGEST_MATRIX) / 128)
    beyond = np.cumsum(mass[::-1])[::-1]
    needed = max(1, int(np.count_nonzero(beyond > _NEGLIGIBLE * unreliability)))
    if work[needed - 1] > most:
        return None
    return max(needed, int(np.count_nonzero((work <= wanted) & (beyond > 0))))


def _plus(first: Floats, second: Floats) -> Floats:
    if first.shape == second.shape:
        return first + second
    shape = np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    result = np.zeros((*shape, max(first.shape[-1], second.shape[-1])))
    result[..., : first.shape[-1]] = first
    result[..., : second.shape[-1]] += second
    return result


def _times(first: Floats, second: Floats, terms: int) -> Floats:
    """The product, cut off after so many terms."""
    if first.ndim == second.ndim == 1:
        return np.convolve(first, second)[:terms]
    if second.shape[-1] == 1:
        return first * second
    length = first.shape[-1]
    size = min(terms, length + second.shape[-1] - 1)
    by_matrix = size <= _SHORT * min(16, first.size // length) or len(second) > _SHORT
    if second.ndim == 1 and by_matrix and size <= _LONGEST_MATRIX:
        padded = np.concatenate([np.zeros(length - 1), second, np.zeros(size)])
        matrix = padded[_diagonals(length, size)]
        return (first.reshape(-1, length) @ matrix).reshape(*first.shape[:-1], size)
    if length < second.shape[-1]:
        first, second, length = second, first, second.shape[-1]
    result = np.zeros((*np.broadcast_shapes(first.shape[:-1], second.shape[:-1]), size))
    for j in range(min(size, second.shape[-1])):
        result[..., j : j + length] += first[..., : size - j] * second[..., j, None]
    return result


@lru_cache(maxsize=8)
def _diagonals(rows: int, columns: int) -> NDArray[np.intp]:
    return np.arange(rows - 1, rows - 1 + columns) - np.arange(rows)[:, None]


def _conditioned(module: Conditioned, units: Sequence[Pair], terms: int, tick: Tick) -> Pair:
    """A polynomial's two sides don't add up to 1, so every operand multiplies every state."""
    pairs = module.leaves(units, PROBABILITY)
    for op, operands, threshold in module.circuit.gates:
        listed = sorted((read(pairs, x) for x in operands), key=lambda pair: pair[0].ndim)
        if op is Op.ATLEAST:
            pairs.append(_vote(listed, threshold, terms, tick))
            continue
        true, false = listed[0]
        for on, off in listed[1:]:
            tick()
            both, only = _times(true, on, terms), _times(true, off, terms)
            if op is Op.AND:
                true, false = both, _plus(only, _times(false, _plus(on, off), terms))
            else:
                neither, other = _times(false, off, terms), _times(false, on, terms)
                true, false = _plus(only, other), _plus(both, neither)
        pairs.append((true, false))
    true, false = read(pairs, module.circuit.output)
    for unit in reversed(module.shared):
        on, off = units[unit]
        true, false = (
            _plus(_times(side[0], on, terms), _times(side[1], off, terms)) for side in (true, false)
        )
    return true, false


def _vote(operands: Sequence[Pair], threshold: int, terms: int, tick: Tick) -> Pair:
    counts = np.zeros((threshold + 1, *[1] * operands[-1][0].ndim))
    counts[0] = 1
    for on, off in operands:
        tick()
        more = _times(counts, on, terms)
        moved = np.concatenate([np.zeros_like(more[:1]), more[:-1]])
        moved[-1] += more[-1]
        counts = _plus(moved, _times(counts, off, terms))
    return counts[-1], counts[:-1].sum(axis=0)


def _diagram(diagram: Diagram, units: Sequence[Pair], terms: int, tick: Tick, top: bool) -> Pair:
    """Only the true side of the `top` module is worked out."""
    roots = [diagram.root, diagram.root ^ (not top)]
    if hasattr(diagram, "polynomials"):
        sides = diagram.polynomials(units, roots, terms, tick)
    else:
        sides = _multiply_out(diagram, units, roots, terms, tick)
    for unit in set(range(len(units))).difference(diagram.tests):
        sides = _times(sides, _plus(*units[unit]), terms)
    return sides[0], sides[1]


def _multiply_out(
    diagram: Diagram, units: Sequence[Pair], roots: list[int], terms: int, tick: Tick
) -> Floats:
    """An edge waits until its last reader, taking on both sides of each unit that is leapt over."""
    levels = diagram.levels()
    wanted_until = np.full(diagram.cost, -1)
    wanted_until[roots] = len(levels)
    wanted = []
    for level, (_, start, stop) in reversed(list(enumerate(levels))):
        wanted.append(2 * start + np.flatnonzero(wanted_until[2 * start : 2 * stop] > level))
        below = diagram.children[:, wanted[-1]]
        wanted_until[below] = np.maximum(wanted_until[below], level)
    edges, values, row = np.arange(2), np.array([[1.0], [0.0]]), np.arange(diagram.cost)
    for level, (unit, *_) in enumerate(levels):
        tick()
        (on, off), here = units[unit], wanted.pop()
        high, low = values.take(row[diagram.children[:, here]], axis=0)
        waiting = np.flatnonzero(wanted_until[edges] > level)
        either = _plus(on, off)
        on, off = (_plus(side, 0 * either) for side in (on, off))
        new = _times(high, on, terms) + _times(low, off, terms)
        values = np.concatenate([_times(values.take(waiting, axis=0), either, terms), new])
        edges = np.concatenate([edges[waiting], here])
        row[edges] = np.arange(len(edges))
    return values[row[roots]]
