"""Bounds on an unreliability that leave nothing to chance, from cuts and from the wiring."""

import math
from collections.abc import Sequence

import numpy as np

from isoweight.core.problem import Problem
from isoweight.core.result import ROUNDING
from isoweight.core.strata import Floats
from isoweight.exact.likely_cuts import Cut, likely_cuts
from isoweight_models.logic.circuit import Circuit, Op, working
from isoweight_models.logic.rewriting import monotone_envelope

_MOST_CUTS = 1024
_MOST_CELLS = 1 << 23
_MOST_TRIED = 16
_MOST_WORK = 1 << 24


def quick_cuts(problem: Problem) -> list[Cut]:
    """Cuts of the monotone envelope that its wiring suggests, unless even that would take long."""
    envelope = monotone_envelope(problem.circuit)
    work = sum(_needed(envelope, x) ** 2 for x in envelope.harmful if x >> 1 > envelope.inputs)
    return list(likely_cuts(envelope, problem.q)) if work <= _MOST_WORK else []


def _needed(circuit: Circuit, literal: int) -> int:
    """How many of a gate's operands, each inverted if the literal is, make the literal true."""
    op, operands, threshold = circuit.gate(literal >> 1)
    needed = len(operands) if op is Op.AND else threshold
    return len(operands) - needed + 1 if literal & 1 else needed


def at_least_by_cuts(problem: Problem, cuts: Sequence[Cut]) -> float:
    """A lower bound from cuts of the monotone envelope.

    For a monotone system it is de Caen's bound on their union ("A lower bound on the probability
    of a union"). For any other, a cut counts only while all that could save the system work.
    """
    circuit, q = problem.circuit, problem.q
    possible = (sorted(cut) for cut in set(cuts) if all(q[i] for i in cut))
    ranked = sorted((-math.fsum(math.log(q[i]) for i in cut), cut) for cut in possible)
    if not ranked:
        return 0.0
    if not circuit.monotone:
        helpers = {i for i in range(problem.n) if working(i) in circuit.harmful}
        certain = [i for i in range(problem.n) if not problem.p[i]]
        likely = [i for i in range(problem.n) if q[i] > 0.5]
        best = 0.0
        for _, cut in ranked[:_MOST_TRIED]:
            for down in {frozenset(cut + certain), frozenset(cut + likely)}:
                chance = math.prod([*(q[i] for i in down), *(problem.p[i] for i in helpers - down)])
                if chance > best and circuit.fails(sum(1 << i for i in down)):
                    best = chance
        return best * (1 - ROUNDING)
    ranked = ranked[: max(1, min(_MOST_CUTS, _MOST_CELLS // max(1, problem.n)))]
    used = sorted({i for _, cut in ranked for i in cut})
    members = np.zeros((len(ranked), len(used)))
    for row, (_, cut) in zip(members, ranked, strict=True):
        row[np.searchsorted(used, cut)] = 1
    logs = -np.array([price for price, _ in ranked])
    given = np.exp(logs - (members * np.log([q[i] for i in used])) @ members.T)
    union = float((np.exp(logs) / given.sum(axis=1)).sum())
    return min(1.0, max(union, math.exp(logs[0]))) * (1 - ROUNDING)


def by_wiring(problem: Problem) -> tuple[float, float]:
    """Gate by gate. It is exact where a gate's operands have no component in common."""
    high = _of_monotone(monotone_envelope(problem.circuit), problem.q)
    low = high[0] if problem.circuit.monotone else 0.0
    return low * (1 - ROUNDING), min(1.0, max(high[1], 1e-300) * (1 + ROUNDING))


def _of_monotone(circuit: Circuit, q: Sequence[float]) -> tuple[float, float]:
    """Rising events are positively correlated (Harris), which bounds those that share parts."""
    ends = {0: (0.0, 0.0), 1: (1.0, 1.0), **{2 * i: (x, x) for i, x in enumerate(q, 1)}}
    support = [0, *(1 << i for i in range(circuit.inputs))]
    for node, (_, operands, _) in circuit.numbered():
        union, apart = 0, True
        for x in operands:
            apart = apart and not union & support[x >> 1]
            union |= support[x >> 1]
        support.append(union)
        for sign in (x for x in (0, 1) if 2 * node + x in circuit.harmful):
            needed = _needed(circuit, 2 * node + sign)
            lows, highs = zip(*(ends[x ^ sign] for x in operands), strict=True)
            if apart and needed * len(operands) <= _MOST_WORK:
                low, high = _independent(needed, lows), _independent(needed, highs)
            else:
                low, rising = math.prod(sorted(lows)[-needed:]), sorted(highs)
                # One of any len − needed + 1 of the operands has to be true.
                high = _independent(1, rising[: len(rising) - needed + 1])
                high = min(high, math.fsum(highs) / needed)
            ends[2 * node + sign] = low, high
    return ends[circuit.output]


def _independent(needed: int, chances: Sequence[float]) -> float:
    """That so many of these events happen."""
    if needed == len(chances):
        return math.prod(chances)
    if needed == 1:
        return 1.0 if 1 in chances else -math.expm1(math.fsum(math.log1p(-x) for x in chances))
    counts: Floats = np.eye(1, needed + 1)[0]
    for chance in chances:
        more = counts[:-1] * chance
        counts[:-1] *= 1 - chance
        counts[1:] += more
    return min(1.0, float(counts[-1]))
