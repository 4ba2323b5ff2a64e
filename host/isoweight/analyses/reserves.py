"""How much more a system must survive, and how much more its performance would let it."""

import math
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice
from typing import NamedTuple, Unpack

import numpy as np

from isoweight.analyses.cuts import ordered
from isoweight.analyses.cuts.ordered import SLACK, Recurrence, SolvedSpans, Span, Unaffordable
from isoweight.analyses.cuts.performance import Affordable, Capacity, Performances, affordable
from isoweight.analyses.outcome import Outcome, within
from isoweight.analyses.solver import Settings, Solver
from isoweight.core.problem import Problem
from isoweight.core.result import Figure
from isoweight.core.strata import Floats, Places, Strata
from isoweight.exact.survival import prove_survival
from isoweight.formats.known_states import Names, chosen, given, without
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument
from isoweight_models.systems.members import with_their_events
from isoweight_models.systems.system import System

_NEGLIGIBLE = 1e-15
_PROOF, _PROOF_SECONDS = 5_000_000, 20.0
_EXAMPLES = 50
_EXAMPLE_WORK = 1_000_000
_SHOWN_FALL = 1e-6


@dataclass(frozen=True)
class Tolerance:
    """The unreliability if every pattern of up to `failures` were survived.

    `basic` is that of K(m,n), which survives those and no others.
    """

    failures: int
    unreliability: Figure
    basic: float


@dataclass(frozen=True)
class PatternBlock:
    """The patterns of `failures` in which, going along the order, the first to have failed are
    `prefix`, and the next is one of those from `first` to `last`.

    `fatal` of these `patterns` bring the system down today, with probability `gain`. Either is
    None if it is not known exactly.
    """

    failures: int
    prefix: tuple[str, ...]
    first: str | None
    last: str | None
    patterns: int
    fatal: int | None
    gain: float | None


@dataclass(frozen=True)
class Extra:
    """What must be survived for a gain: the `blocks`, which end with the pattern `last`."""

    wanted: float
    gained: Figure
    patterns: int
    fatal: int | None
    last: tuple[str, ...]
    order: tuple[str, ...]
    blocks: tuple[PatternBlock, ...]
    examples: tuple[tuple[str, ...], ...]
    """The first few fatal ones."""


@dataclass(frozen=True, kw_only=True)
class Reserves(Outcome):
    """What more a system must survive. It also has the attributes of every `Outcome`.

    Attributes:
        unreliability: The system's, as it is.
        survives: It is proved to survive any so many failures.
        tolerances: The unreliability if it survived any m failures, for rising m.
        target: The unreliability that was asked for, if any.
        tolerance: The least m shown to meet the `target`.
        least_tolerance: The least m that might meet it.
        extra: What must be survived for the gain that was asked for.
        spare: The performance that may be lost.
        affordable: By number of failures, the patterns that leave enough performance.
    """

    unreliability: Figure
    survives: int
    tolerances: tuple[Tolerance, ...]
    target: float | None
    tolerance: int | None
    least_tolerance: int | None
    extra: Extra | None
    spare: float | None
    affordable: tuple[Affordable, ...]


class _Findings(NamedTuple):
    bounds: tuple[float, float]
    tails: list[Figure]
    survives: int
    reached: tuple[Places, Figure] | None
    blocks: dict[Span, tuple[int | None, float]]


def reserves(
    system: System,
    *,
    target: float | None = None,
    gain: float | None = None,
    performance: Performances | None = None,
    minimum: float | str | None = None,
    of: Names = (),
    time: float | None = None,
    failed: Names = (),
    **settings: Unpack[Settings],
) -> Reserves:
    """The unreliability at each tolerance m, and whichever of these are asked for.

    Args:
        system: The model.
        target: Find the tolerance that brings the unreliability down to this.
        gain: Find the patterns that must be survived to lower the unreliability by this, ΔP.
        performance: Each component's performance, by name or pattern.
        minimum: With `performance`, count the patterns that leave this much in all.
        of: Look at these components alone, and take all others to work.
        time: The mission time in hours, in place of the model's.
        failed: Names or patterns of components that are down from the start.
        **settings: The keywords that every analysis takes; see `isoweight.study`.

    Returns:
        The tolerances, and whatever else was asked for.

    Raises:
        InputError: an argument is wrong.
        ToolError: `method` is "exact", and there is no exact answer.
        Interrupted: Ctrl-C ended the sampling. Its `result` is what had been found.
    """
    for flag, value in ((argument("target"), target), (argument("gain"), gain)):
        if value is not None and not 0 < value < 1:
            raise InputError(f"{flag} must be between 0 and 1, not {value}")
    capacity = Capacity.read(system, performance, minimum)
    left, down = without(system, failed)
    within_scope = with_their_events(system, chosen(system, of, argument("of")))
    states = zip(left.components, left.probabilities(time), strict=True)
    lost = given(left, {c.name: True for c, q in states if q == 1})
    outside = (c.name for c in lost.components if within_scope and c.name not in within_scope)
    part = given(lost, dict.fromkeys(outside, False))
    with Solver(part, time, **settings) as solver:
        q, p = map(np.array, part.tails(time))
        order = np.argsort(-q, kind="stable").tolist()
        found = _exact(solver, q, p, order, gain) or _sampled(solver, q, p, order, gain)
        rows = _tolerances(found, q, target)
        extra = None if gain is None else _extra(solver, found, order, gain)
        spare = None if capacity is None else capacity.spare(lost)
        counts = (
            affordable(capacity.groups(part, time), spare) if capacity and spare is not None else []
        )
        if capacity and capacity.shares_causes(part):
            solver.run.notices.append(
                "the probabilities of the patterns that spare performance covers take no account "
                "of common causes; `safety` does"
            )
        risk = found.tails[0]
        sampled = [risk, *([extra.gained] if extra else [])]
        outcome = Reserves(
            unreliability=risk,
            survives=found.survives,
            tolerances=tuple(rows),
            target=target,
            tolerance=None if target is None else rows[-1].failures,
            least_tolerance=next(
                (x.failures for x in rows if x.unreliability.low <= (target or -1)), None
            ),
            extra=extra,
            spare=float(spare * capacity.unit) if capacity and spare is not None else None,
            affordable=tuple(counts),
            **solver.record(
                system,
                time,
                down,
                bounds=found.bounds,
                exact=all(x.unreliability.exact for x in rows)
                and risk.exact
                and all(x.exact for x in sampled)
                and all(x.patterns.exact for x in counts),
                converged=all(within(x, solver.rel_error) for x in sampled),
            ),
        )
        return solver.finished(outcome)


def _exact(
    solver: Solver, q: Floats, p: Floats, order: list[int], gain: float | None
) -> _Findings | None:
    if not solver.solved:
        return None
    modules, n, strata = solver.modules, len(q), Strata(q.tolist(), p.tolist())
    solver.run.begin("counting by failures")
    risk = float(modules.unreliability(q[:, None], p[:, None])[0])
    parts = modules.contributions(strata, risk, deep=True) if risk else np.zeros(n + 1)
    solver.refuse_sampling("counting by failures would take too long", unless=parts is not None)
    if parts is None:
        return None
    fewest = int(min(modules.fewest_fatal(), n + 1))
    measure, recurrence = SolvedSpans(modules, q[order], order), Recurrence(q[order])
    full = np.zeros(n + 1, bool)
    if solver.system.circuit.monotone and risk:
        # Failures are sure to be fatal once too few components are left to keep the system up.
        full[n + 1 - int(min(modules.fewest_working(), n + 1)) :] = True
    parts = np.where(full, strata.mass, parts)
    hidden, parts = np.where(np.isnan(parts), strata.mass, 0), np.nan_to_num(parts)
    low, more = (np.append(x[::-1].cumsum()[::-1], 0.0).tolist() for x in (parts, hidden))
    tails = [
        Figure.exactly(x) if y <= _NEGLIGIBLE * x else Figure(x or math.nan, x, x + y)
        for x, y in zip(low, more, strict=True)
    ]
    tails[: fewest + 1] = [Figure.exactly(risk)] * (fewest + 1)
    if gain is None:
        return _Findings((risk, risk), tails, fewest - 1, None, {})
    running = parts.cumsum()
    if gain * SLACK > running[-1]:
        raise InputError(
            f"{argument('gain')} is {gain:g}, but the whole unreliability is only {risk:g}"
        )
    k = int(np.searchsorted(running, gain * SLACK))
    try:
        rest = gain - (running[k - 1] if k else 0.0)
        last = ordered.last_pattern(recurrence if full[k] else measure, n, k, rest)
        blocks = {
            span: (span.size(n), recurrence.mass(span))
            if full[span.failures]
            else (measure.count(span), measure.mass(span))
            for span in ordered.spans(n, fewest, last)
        }
    except Unaffordable:
        solver.refuse_sampling("counting by failures would take too long")
        return None
    gained = Figure.exactly(math.fsum(mass for _, mass in blocks.values()))
    return _Findings((risk, risk), tails, fewest - 1, (last, gained), blocks)


def _sampled(
    solver: Solver, q: Floats, p: Floats, order: list[int], gain: float | None
) -> _Findings:
    from isoweight.analyses.sampling.fatal_sample import FatalSample
    from isoweight.analyses.sampling.patterns import SampledPatterns

    system = solver.system
    problem = Problem(system.circuit, tuple(q.tolist()), tuple(p.tolist()))
    sample = FatalSample(solver, problem, solver.finding(q, p, share=0.5))
    patterns = SampledPatterns(sample, order)

    def enough() -> bool:
        risk, tails = sample.finding.figure, patterns.tails()
        reached = None if gain is None else patterns.reach(gain)
        rough = max(x.high - x.low for x in tails) > 4 * solver.rel_error * risk.high
        return not rough and all(within(x, solver.rel_error) for x in (risk, *(reached or ())[1:]))

    solver.run.begin("proving low strata empty")
    known = -1 if system.survives is None else system.survives
    work = _PROOF if solver.run.seconds_left > _PROOF_SECONDS else _PROOF // 16
    survives = prove_survival(system.circuit, known, work).survives
    sample.grow(enough)
    tails = patterns.tails()
    tails[: survives + 2] = [tails[0]] * len(tails[: survives + 2])
    reached = None if gain is None else patterns.reach(gain)
    return _Findings(sample.finding.bounds, tails, survives, reached, {})


def _tolerances(found: _Findings, q: Floats, target: float | None) -> list[Tolerance]:
    """From today's tolerance to the one that meets the target, or that leaves next to no risk."""
    mass = Strata(q.tolist()).mass
    basic = np.append(mass[::-1].cumsum()[::-1], 0.0).clip(0, 1).tolist()
    floor = target or _SHOWN_FALL * found.tails[0].high
    rows = []
    for m in range(max(0, found.survives), len(q) + 1):
        risk = Figure(*(min(x, basic[m + 1]) for x in found.tails[m + 1]))
        if risk.exact:
            risk = Figure.exactly(risk.high)
        rows.append(Tolerance(m, risk, basic[m + 1]))
        if risk.high <= floor:
            break
    return rows


def _extra(solver: Solver, found: _Findings, order: list[int], gain: float) -> Extra | None:
    if found.reached is None:
        cause = "the sampling ended too soon"
        if within(risk := found.tails[0], solver.rel_error) or risk.high < gain:
            cause = "it is about the whole unreliability, or more"
        solver.run.notices.append(f"a gain of {gain:g} cannot be assured: {cause}")
        return None
    last, gained = found.reached
    n, circuit = len(order), solver.system.circuit
    names = [solver.system.components[i].name for i in order]

    def named(places: Places) -> tuple[str, ...]:
        return tuple(names[place] for place in places)

    blocks = []
    for span in ordered.spans(n, found.survives + 1, last):
        first, final = named((span.start, span.stop - 1)) if span.failures else (None, None)
        block = PatternBlock(
            span.failures, named(span.prefix), first, final, span.size(n), None, None
        )
        if span in found.blocks:
            block = replace(block, fatal=found.blocks[span][0], gain=found.blocks[span][1])
        if block.fatal != 0:
            blocks.append(block)
    counts = [block.fatal for block in blocks if block.fatal is not None]
    sizes = range(found.survives + 1, len(last) + 1)
    everything = chain.from_iterable(combinations(range(n), k) for k in sizes)
    examples = (
        named(places)
        for places in islice(everything, max(_EXAMPLES, _EXAMPLE_WORK // circuit.nodes))
        if (len(places), places) <= (len(last), last)
        and circuit.fails(sum(1 << order[place] for place in places))
    )
    return Extra(
        wanted=gain,
        gained=gained,
        patterns=sum(block.patterns for block in blocks),
        fatal=sum(counts) if len(counts) == len(blocks) else None,
        last=named(last),
        order=tuple(names),
        blocks=tuple(blocks),
        examples=tuple(islice(examples, _EXAMPLES)),
    )
