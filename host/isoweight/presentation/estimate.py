"""Sets out an estimate as a document."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import groupby

from isoweight.core.result import Basis, Result, Stop, Stratum, Treatment
from isoweight.report.document import Cell, Column, Document, Fact, Section, Table, scientific
from isoweight_models.support.messages import counted, level, listed

_SHOWN_SHARE = 1e-4
_STOPS = {
    Stop.REL_ERROR: "the method could go no further",
    Stop.SAMPLES: "the samples ran out",
    Stop.MAX_SECONDS: "the time ran out",
    Stop.INTERRUPTED: "the run was interrupted",
    Stop.SOURCE_FAILED: "the source failed",
    Stop.SOURCE_EXHAUSTED: "the recording ran out",
}


def percent(share: float) -> str:
    if 0 < share < 1e-6:
        return "<0.0001%"
    return f"{100 * share:,.0f}%" if 0.1 <= share < 1e4 else f"{100 * share:.2g}%"


def shortfall(result: Result) -> str | None:
    """Why a run ended short of its goal, if it did."""
    if result.converged:
        return None
    reached = f"at ±{percent(result.rel_error)}"
    if math.isnan(result.figure.value):
        reached = "before there was an estimate. No failure seen is not zero risk"
    return f"not converged: {_STOPS[result.stopped]} {reached}. Rely on the interval."


def verdict(result: Result, requirement: float) -> str:
    """Whether a requirement is met, missed, or neither is shown."""
    low, high = result.interval
    subject = f"the {result.measure} is"

    def apart(value: float) -> str:
        """With enough digits that it doesn't read as the requirement itself."""
        texts = (f"{value:.{digits}g}" for digits in range(3, 18))
        return next(x for x in texts if float(x) != requirement or value == requirement)

    if result.meets(requirement):
        return f"requirement {requirement:g} is met: {subject} at most {apart(high)}"
    if low > requirement:
        return f"requirement {requirement:g} is not met: {subject} at least {apart(low)}"
    return (
        f"requirement {requirement:g} is not shown to be met: {subject} from {apart(low)} to "
        f"{apart(high)}. A longer run may decide it"
    )


def span(low: float, high: float, digits: int = 2) -> str:
    """Each end is rounded outwards, so that what is printed still holds."""

    def rounded(end: float, way: str) -> str:
        return f"{float(Context(digits + 1, way).create_decimal(repr(float(end)))):.{digits}e}"

    return f"{rounded(low, ROUND_FLOOR)} to {rounded(high, ROUND_CEILING)}"


def basis_facts(basis: Basis, bounds: tuple[float, float]) -> list[Fact]:
    """What is proved beside a sampled interval, and any premise that it has beyond chance."""
    facts = []
    if basis in (Basis.SAMPLING, Basis.SEARCH) and bounds != (0, 1) and bounds[0] < bounds[1]:
        facts.append(Fact("Proved bounds", span(*bounds)))
    if basis is Basis.SEARCH:
        facts.append(
            Fact("Rests on", "chance, and a search having found every way to fail that matters")
        )
    return facts


def course_facts(result: Result) -> list[Fact]:
    if result.average is None or result.peak is None:
        return []
    return [
        Fact(f"Average to {result.time:g} h", f"{result.average:.5g}"),
        Fact("Peak", f"{result.peak:.5g}, first at {result.peak_time:g} h"),
    ]


def document(result: Result) -> Document:
    subject = counted(result.components, "component")
    if result.events:
        subject += f" and {counted(result.events, 'uncovered or common-cause event')}"
    if result.time is not None:
        subject += f", {result.time:g} h"
    if result.failed:
        subject += f", left after the failure of {listed(result.failed)}"
    sections = [Section("By number of failures", tables=[_strata(result)])] if result.strata else []
    warning = shortfall(result)
    return Document(result.model, subject, _answer(result), sections, [warning] if warning else [])


def _answer(result: Result) -> list[Fact]:
    value, (low, high) = result.figure.value, result.interval
    measure = result.measure.capitalize()
    if result.exact:
        facts = [Fact(measure, f"{value:.12g}  (exact)")]
    else:
        digits, known = 3, "no estimate: only the interval is known"
        if value > 0:
            digits = min(12, max(2, 1 - math.floor(math.log10(result.rel_error))))
            known = f"{value:.{digits}e}  ± {percent(result.rel_error)}"
        flag = "" if result.converged else "  (not converged)"
        proved = result.basis is Basis.BOUNDS
        ends = "Proved interval" if proved else f"{level(result.confidence)} interval"
        facts = [Fact(measure, known + flag), Fact(ends, span(low, high, digits))]
        facts += basis_facts(result.basis, result.bounds)
    facts += course_facts(result)
    if value >= 1e-12:
        places = min(15, 3 - math.floor(math.log10(value)))
        facts.append(
            Fact(result.measure.removeprefix("un").capitalize(), f"{result.reliability:.{places}f}")
        )
    if result.survives >= 1:
        facts.append(Fact("Survives", f"any {counted(result.survives, 'failure')} (proved)"))
    route = "" if result.route == result.method else f" ({result.route})"
    work = f"{result.samples:,} masks, seed {result.seed}, " if result.samples else ""
    how = f"{result.method}{route} on {result.source}: {work}{result.seconds:.2f} s"
    return [*facts, Fact("Method", how)]


def _strata(result: Result) -> Table:
    sampled = any(row.samples for row in result.strata)
    columns = [
        Column(
            "Failed modules" if result.units < result.components + result.events else "Failures"
        ),
        Column("Mass", lambda mass: f"{mass:.2e}"),
        *([Column("Samples"), Column("Fatal")] if sampled else []),
        Column("Contribution", scientific),
        Column("Share", lambda share: f"{share:.2%}"),
        Column("Treatment"),
    ]
    rows: list[list[Cell]] = []
    for group in grouped_strata(result):
        first, last = group[0].failures, group[-1].failures
        part = sum(row.contribution for row in group)
        samples, fatal = sum(row.samples for row in group), sum(row.failing for row in group)
        rows.append(
            [
                str(first) if first == last else f"{first}-{last}",
                sum(row.mass for row in group),
                *([samples or None, fatal if samples else None] if sampled else []),
                part or None,
                part / result.unreliability if part else None,
                ", ".join(dict.fromkeys(row.treatment.value for row in group)),
            ]
        )
    return Table("strata", columns, rows)


def grouped_strata(result: Result) -> list[list[Stratum]]:
    """The strata, with each run of those that hardly matter put on one line."""

    def kind(row: Stratum) -> object:
        if row.treatment in (Treatment.EMPTY, Treatment.SKIPPED):
            return row.treatment
        doubtful = row.treatment is Treatment.SAMPLED and not row.failing
        size = row.mass if doubtful else row.contribution
        return row.failures if size > _SHOWN_SHARE * result.unreliability else None

    return [list(rows) for _, rows in groupby(result.strata, kind)]
