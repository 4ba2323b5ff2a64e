"""Splits an exact solution by the number of failures.

Marking each failure with a factor z makes a probability a polynomial, whose coefficient k is the
part with k failures. Only sums and products of positive numbers are taken, so each coefficient has
its full precision, however small it is beside the others. Coefficients run along the last axis.
"""

from collections.abc import Sequence

import numpy as np

from isoweight.core.strata import Floats, Strata
from isoweight.exact.algebra import PROBABILITY, Pair, Solution, Tick
from isoweight.exact.conditioning import Conditioned, read
from isoweight.exact.diagram import Diagram
from isoweight_models.logic.circuit import Op

_NEGLIGIBLE = 1e-16
# In multiplications of a coefficient by a short polynomial, at a few nanoseconds each.
_USUAL_WORK = 1 << 21, 1 << 28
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
    terms = _terms(cost, strata, unreliability, *(_DEEP_WORK if deep else _USUAL_WORK))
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
            unread[unit] = _diagram(solution, units, terms, tick)
    found = unread.pop(modules[-1][0])[0]
    for pair in unread.values():
        found = _times(found, _plus(*pair), terms)
    parts = _plus(found, np.zeros(strata.n + 1))[: strata.n + 1]
    parts[terms:][strata.mass[terms:] > 0] = np.nan
    return parts


def _terms(cost: int, strata: Strata, unreliability: float, wanted: int, most: int) -> int | None:
    """How many coefficients to carry."""
    lengths = np.arange(1, strata.n + 2)
    work = cost * lengths * (1 + np.minimum(lengths, _LONGEST_MATRIX) / 128)
    if work[int(strata.q.sum())] > most:  # the masses alone would take long
        return None
    beyond = np.cumsum(strata.mass[::-1])[::-1]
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
    if second.ndim == 1 and len(second) > _SHORT and size <= _LONGEST_MATRIX:
        padded = np.concatenate([np.zeros(length - 1), second, np.zeros(size)])
        matrix = padded[np.arange(length - 1, length - 1 + size) - np.arange(length)[:, None]]
        return (first.reshape(-1, length) @ matrix).reshape(*first.shape[:-1], size)
    if length < second.shape[-1]:
        first, second, length = second, first, second.shape[-1]
    result = np.zeros((*np.broadcast_shapes(first.shape[:-1], second.shape[:-1]), size))
    for j in range(min(size, second.shape[-1])):
        result[..., j : j + length] += first[..., : size - j] * second[..., j, None]
    return result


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


def _diagram(diagram: Diagram, units: Sequence[Pair], terms: int, tick: Tick) -> Pair:
    """A node waits until its last reader, taking on both sides of each unit that is leapt over."""
    levels = diagram.levels()
    wanted_until = np.zeros(len(diagram.if_true), np.intp)
    for level, (_, start, stop) in enumerate(levels):
        wanted_until[diagram.children[:, 2 * start : 2 * stop : 2] >> 1] = level
    wanted_until[diagram.root >> 1] = len(levels)
    nodes, values = np.zeros(1, np.intp), np.array([[[1.0], [0.0]]])
    row = np.zeros(len(wanted_until), np.intp)
    for level, (unit, start, stop) in enumerate(levels):
        tick()
        on, off = units[unit]
        below = diagram.children[:, 2 * start : 2 * stop]
        high, low = values.reshape(-1, values.shape[-1])[2 * row[below >> 1] | below & 1]
        new = _plus(_times(high, on, terms), _times(low, off, terms))
        waiting = wanted_until[nodes] > level
        old = _times(values[waiting].reshape(-1, values.shape[-1]), _plus(on, off), terms)
        values = np.concatenate([old, new]).reshape(-1, 2, new.shape[-1])
        nodes = np.concatenate([nodes[waiting], np.arange(start, stop)])
        row[nodes] = np.arange(len(nodes))
    sides = values[row[diagram.root >> 1]]
    for unit in set(range(len(units))).difference(diagram.tests):
        sides = _times(sides, _plus(*units[unit]), terms)
    return sides[diagram.root & 1], sides[diagram.root & 1 ^ 1]
