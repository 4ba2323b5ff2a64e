"""The whole report on an estimate: the answer, and then what a designer would ask next."""

from dataclasses import replace
from itertools import pairwise
from typing import Unpack

import numpy as np

from isoweight.analyses.importance import rank
from isoweight.analyses.mission import default_times, over_time
from isoweight.analyses.outcome import within
from isoweight.analyses.solver import Solver, Where, model_hash
from isoweight.core.result import Basis, Figure, Result, Stop, Treatment
from isoweight.formats.known_states import without
from isoweight.inspection.single_points import single_points
from isoweight.presentation import answers, framing, inputs
from isoweight.presentation.estimate import (
    basis_facts,
    course_facts,
    grouped_strata,
    percent,
    shortfall,
)
from isoweight.report.document import (
    Column,
    Document,
    Fact,
    Plot,
    Section,
    Series,
    Table,
    scientific,
    share,
)
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.support.messages import counted, level
from isoweight_models.systems.lowering import parts_of
from isoweight_models.systems.system import System

SECONDS = 60.0
"""The time limit of each further analysis."""
_FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_SINGLE_POINTS = 12
_STRATA_ROWS = 14
_SETTLED = (Treatment.EMPTY, Treatment.ENUMERATED)
_PATTERNS = 10


def full_report(
    system: System,
    result: Result,
    *,
    command: str | None = None,
    **where: Unpack[Where],
) -> Document:
    """`result` is the estimate of `system`. After an interrupted run, nothing more is computed.

    The further analyses are exact if they can be. If not, they are sampled `where` it is said.
    """
    left, _ = without(system, result.failed)
    if (left.name, len(left.components)) != (result.model, result.components + result.events):
        raise InputError("this result is not an estimate of this system")
    answer, warnings = _answer(result), [*filter(None, [shortfall(result)]), *result.notices]
    sections = [*_contributions(result), *_convergence(result)]
    if single := single_points(left):
        groups = {part.name for part in parts_of(system) if part.standby is not None}
        named = framing.as_patterns([x + " (with its spares)" * (x in groups) for x in single])
        below = f"{len(single):,}, which are listed below"
        few = len(named) <= _SINGLE_POINTS
        answer.append(Fact("Single points of failure", ", ".join(named) if few else below))
        sections += [] if few else [Section("Single points of failure", ", ".join(named))]
    if result.stopped not in (Stop.INTERRUPTED, Stop.SOURCE_FAILED):
        solver = Solver(
            left,
            result.time,
            confidence=result.confidence,
            max_seconds=SECONDS,
            seed=result.seed,
            **where,
        )
        solver.last_resort = True
        try:
            with solver:
                _further(solver, result, answer, sections, warnings)
        except DeviceError as error:
            warnings.append(f"some sections are missing, because the source failed: {error}")
        except KeyboardInterrupt:
            warnings.append("the further analyses were interrupted, so some sections are missing")
    sections += inputs.sections(system, result.time, result.failed)
    origin = framing.origin(model_hash(system), result.seed, result.source)
    sections.append(framing.repeating(command, origin))
    subject = framing.subject(result.components, result.time, result.failed, result.events)
    notes = list(dict.fromkeys([*warnings, *system.notices]))
    return Document(result.model, subject, answer, sections, notes)


def _answer(result: Result) -> list[Fact]:
    value = result.figure
    facts = [framing.risk("Probability that the system is down", value)]
    if result.exact:
        facts.append(Fact("Precision", "exact"))
    else:
        spread = f"±{percent(result.rel_error)}" if value.value > 0 else "no estimate; an interval"
        sure = f"with {level(result.confidence)} confidence"
        facts.append(
            Fact("Precision", f"{spread} {'by proof' if result.basis is Basis.BOUNDS else sure}")
        )
        facts += basis_facts(result.basis, result.bounds)
    facts += course_facts(result)
    route = "" if result.route == result.method else f" ({result.route})"
    work = f", {result.samples:,} masks" if result.samples else ""
    facts.append(Fact("Method", f"{result.method}{route} on {result.source}{work}"))
    if result.survives >= 1:
        noun = "further failure" if result.failed else "failure"
        facts.append(Fact("Survives", f"any {counted(result.survives, noun)} (proved)"))
    return facts


def _further(
    solver: Solver, result: Result, answer: list[Fact], sections: list[Section], warnings: list[str]
) -> None:
    """Add to the lists as each analysis ends, so that an interruption keeps what is done."""
    system = solver.system
    if not any(component.law.timed for component in system.components):
        sections.append(_scaled(solver, result.time))
    elif result.time:
        try:
            times = default_times(result.time, None, fine=False)
            mission = solver.finished(over_time(system, solver, times, result.time, None, ()))
        except InputError as error:  # a formula may hold for the mission, and not for ten of them
            warnings.append(f"no curve over time: {error}")
        else:
            known = replace(mission, average=None) if result.average is not None else mission
            answer += answers.mission_facts(known)[:-1]
            sections.append(answers.curve_section(mission))
            warnings += [*framing.shortfall(mission), *mission.notices]
    if solver.run.interrupted or solver.run.failure:
        raise solver.run.failure or KeyboardInterrupt
    searched = solver.run.basis is Basis.SEARCH
    solver.restart()
    importance = solver.finished(rank(solver, result.time, _PATTERNS, ()))
    answer += answers.leading(importance)
    if result.basis is not Basis.SEARCH and (searched or importance.basis is Basis.SEARCH):
        warnings.append(
            "the curve and the importance rest on a search having found every way to fail that "
            "matters, as well as on chance"
        )
    sections += answers.importance_sections(importance, answers.ROWS)
    warnings += [*framing.shortfall(importance), *importance.notices]


def _scaled(solver: Solver, time: float | None) -> Section:
    q = np.outer(solver.system.probabilities(time), _FACTORS).clip(0, 1)
    found = solver.unreliabilities(q)
    label, measure = "Factor on every probability", solver.system.measure.capitalize()
    series = [Series("unreliability", _FACTORS, found)]
    title = f"{measure} as components get better or worse"
    plot = Plot("scaled", title, label, measure, series, log_x=True, log_y=True)
    rows = list(zip(_FACTORS, found, strict=True))
    table = Table("scaled", [Column(label), Column(measure, scientific)], rows)
    text = "Nothing here changes with time, so the curve is against the components' probabilities."
    if not all(within(x, solver.rel_error) for x in found):
        text += " It did not converge in the time allowed: rely on the intervals."
    return Section("If every component were better or worse", text, figures=[plot], tables=[table])


def _contributions(result: Result) -> list[Section]:
    total = result.unreliability
    if not (total and result.strata):
        return []
    unit = "Failed modules" if result.units < result.components + result.events else "Failures"
    seen = [row for row in result.strata if row.contribution > 1e-4 * total] or result.strata
    near = [x for x in result.strata if seen[0].failures - 1 <= x.failures <= seen[-1].failures + 1]
    series = Series("share", [x.failures for x in near], [x.contribution / total for x in near])
    title = "Where the risk lies"
    plot = Plot("contributions", title, unit, "Share of the risk", [series], "bars", y_percent=True)
    groups = grouped_strata(result)
    size = -(-len(groups) // _STRATA_ROWS)
    # The counts that are sure to be survived keep a row to themselves.
    first = 1 if groups[0][0].treatment is Treatment.EMPTY else size
    rows = []
    for start, stop in pairwise([0, *range(first, len(groups), size), len(groups)]):
        run = [row for group in groups[start:stop] for row in group]
        span = dict.fromkeys((str(run[0].failures), str(run[-1].failures)))
        part = sum(row.contribution for row in run)
        skipped = any(row.treatment is Treatment.SKIPPED for row in run)
        counts = " to ".join(span) + " (skipped)" * (skipped and not part)
        known = part or all(row.treatment in _SETTLED for row in run)
        shares = (part, part / total) if known else (None, None)  # none seen is not none
        rows.append((counts, sum(row.mass for row in run), *shares))
    columns = [
        Column(unit),
        Column("Probability", scientific),
        Column("Contribution", scientific),
        Column("Share", share),
    ]
    text = "The probability of each number of failures. Its contribution is the part that is fatal."
    if not result.exact:
        text += " The interval is for the total; the split is the sample's, and rougher."
    if unit != "Failures":
        text += " A module is a group of components that was solved exactly, and counts as one."
    table = Table("contributions", columns, rows)
    return [Section("By number of failures", text, figures=[plot], tables=[table])]


def _convergence(result: Result) -> list[Section]:
    if result.exact or not result.history:
        return []
    rows = [(x.samples, Figure(x.unreliability or np.nan, *x.interval)) for x in result.history]
    # The first rounds know so little that their intervals would flatten the rest.
    telling = [row for row in rows if row[1].high <= 30 * result.interval[1]]
    samples, values = zip(*telling, strict=True)
    series = [Series("estimate", samples, values)]
    title, measure = "The estimate and its interval", result.measure.capitalize()
    plot = Plot("convergence", title, "Masks evaluated", measure, series, log_x=True)
    table = Table(
        "convergence", [Column("Masks"), Column(measure, scientific)], rows[::-1], shown=6
    )
    text = "How the interval closed, round by round."
    if any(b.high - b.low > 2 * (a.high - a.low) for a, b in pairwise(values)):
        text += " It opens again where the run changed its route."
    return [Section("Convergence", text, figures=[plot], tables=[table])]
