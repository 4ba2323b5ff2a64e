"""Sets out the result of each analysis as a document."""

import math
from functools import singledispatch

from isoweight.analyses.budget import Budget
from isoweight.analyses.importance import Importance
from isoweight.analyses.mission import Mission
from isoweight.analyses.outcome import Outcome
from isoweight.analyses.reserves import Extra, PatternBlock, Reserves
from isoweight.analyses.safety import Safety
from isoweight.core.result import Figure
from isoweight.presentation.framing import as_patterns, framed, hours, names, risk
from isoweight.presentation.rankings import rankings
from isoweight.report.document import (
    Cell,
    Column,
    Document,
    Fact,
    Plot,
    Section,
    Series,
    Table,
    number,
    scientific,
    share,
)
from isoweight_models.support.messages import counted

ROWS = 15


@singledispatch
def document(outcome: Outcome, rows: int = ROWS) -> Document:
    """Long lists show their first `rows`."""
    raise TypeError(f"not the result of an analysis: {type(outcome).__name__}")


@document.register
def _mission(found: Mission, rows: int = ROWS) -> Document:
    return framed(found, mission_facts(found), [curve_section(found)])


def mission_facts(found: Mission) -> list[Fact]:
    facts = []
    if found.longest is not None:
        facts.append(Fact(f"Longest mission within {found.target:g}", found.longest, hours))
    if found.mttf is not None:
        facts.append(Fact("Mean time to failure", found.mttf, hours))
    if found.average is not None and found.peak is not None:
        when = "" if found.peak_time is None else f", at {hours(found.peak_time)}"
        facts += [
            Fact("Average over the mission", found.average, scientific),
            Fact(f"Peak{when}", found.peak, scientific),
        ]
    now = [point for point in found.curve if point.time == found.time] or found.curve[-1:]
    return [
        *facts,
        risk(f"{found.measure.capitalize()} at {hours(now[0].time)}", now[0].unreliability),
    ]


def curve_section(found: Mission) -> Section:
    times, values = zip(*((p.time, p.unreliability) for p in found.curve), strict=True)
    wide = times[0] > 0 and times[-1] > 30 * times[0]
    plot = Plot(
        "over-time",
        f"{found.measure.capitalize()} over time",
        "Mission time, hours",
        found.measure.capitalize(),
        [Series(found.measure, times, values)],
        log_x=wide,
        log_y=True,
        levels=[] if found.target is None else [("target", found.target)],
    )
    columns = [
        Column("Hours", lambda t: number(t, 6)),
        Column(found.measure.capitalize(), scientific),
    ]
    table = Table("over-time", columns, list(zip(times, values, strict=True)))
    return Section("Over time", figures=[plot], tables=[table])


@document.register
def _importance(found: Importance, rows: int = ROWS) -> Document:
    answer = [risk(found.measure.capitalize(), found.unreliability), *leading(found)]
    return framed(found, answer, importance_sections(found, rows))


def leading(found: Importance) -> list[Fact]:
    """The most critical component, with any that can't be told from it."""
    first = found.measures[0].criticality if found.measures else Figure.exactly(0.0)
    if not first.value > 0:
        return []
    tied = [x.name for x in found.measures if x.criticality.high >= first.low * (1 - 1e-9)]
    each = f"{'about ' * (not first.exact)}{share(first.value)}{' each' * (len(tied) > 1)}"
    return [Fact("Most critical", f"{names(as_patterns(tied), 4)}: {each}")]


def importance_sections(found: Importance, rows: int) -> list[Section]:
    columns = [Column("Component"), Column("Criticality", share), Column("RAW"), Column("RRW")]
    table = Table(
        "importance",
        [*columns, Column("Birnbaum", scientific), Column("q", scientific)],
        [
            (x.name, x.criticality, x.achievement_worth, x.reduction_worth, x.birnbaum, x.q)
            for x in found.measures
        ],
        shown=rows,
    )
    text = (
        "Criticality is the share of the risk that goes if a component never fails. The risk is "
        "multiplied by its achievement worth (RAW) if it is down, and divided by its reduction "
        "worth (RRW) if it is perfect. Birnbaum importance is the risk's slope against q, "
        "the component's probability of being down."
    )
    sections = [Section("Importance", text, figures=rankings(found), tables=[table])]
    if found.patterns:
        listed = [(", ".join(x.failures) or "(none)", x.probability) for x in found.patterns]
        table = Table("patterns", [Column("Failures"), Column("Probability", scientific)], listed)
        text = "Each is fatal while all else works, and no part of it is. They overlap."
        proved = "Most probable" if found.proved == len(listed) else "Probable"
        sections.append(Section(f"{proved} fatal patterns", text, tables=[table]))
    return sections


@document.register
def _safety(found: Safety, rows: int = ROWS) -> Document:
    answer = [risk("Probability of a dangerous state", found.danger)]
    if found.spare is not None:
        answer.append(Fact("Spare performance", found.spare, lambda x: number(x, 9)))
    sections = []
    if found.vectors:
        heading = "Failed, while all others work" if found.exactly else "Failed, at least"
        listed = [(", ".join(x.failures) or "(none)", x.probability) for x in found.vectors]
        table = Table(
            "vectors", [Column(heading), Column("Probability", scientific)], listed, shown=rows
        )
        sections.append(Section("Dangerous vectors", tables=[table]))
    return framed(found, answer, sections)


@document.register
def _reserves(found: Reserves, rows: int = ROWS) -> Document:
    answer = [risk(found.measure.capitalize(), found.unreliability)]
    noun = "further failure" if found.failed else "failure"
    if found.survives >= 0:
        answer.append(Fact("Survives", f"any {counted(found.survives, noun)}"))
    if found.tolerance is not None:
        needed = f"any {counted(found.tolerance, noun)}"
        if found.least_tolerance != found.tolerance:
            needed += f" ({found.least_tolerance} may be enough)"
        if found.target and found.unreliability.high <= found.target:
            needed = "no more than it does"
        answer.insert(0, Fact(f"To meet {found.target:g}, it must survive", needed))
    sections = [_tolerance_section(found)]
    if found.extra is not None:
        sections.append(_extra_section(found.extra, rows))
    if found.spare is not None:
        sections.append(_spare_section(found))
    return framed(found, answer, sections)


def _tolerance_section(found: Reserves) -> Section:
    rows = [(x.failures, x.unreliability, x.basic) for x in found.tolerances]
    m, model, basic = zip(*rows, strict=True)
    plot = Plot(
        "tolerance",
        f"{found.measure.capitalize()} by tolerance",
        "Failures always survived, m",
        found.measure.capitalize(),
        [Series("this system", m, model), Series("basic K(m,n)", m, basic)],
        log_y=True,
        levels=[] if found.target is None else [("target", found.target)],
    )
    columns = [Column("m"), Column("This system", scientific), Column("Basic K(m,n)", scientific)]
    text = (
        f"The {found.measure} if the system were changed to survive any m failures, as well as "
        "all that it survives now. A basic system survives any m, and nothing more."
    )
    return Section("Tolerance", text, figures=[plot], tables=[Table("tolerance", columns, rows)])


def _described(block: PatternBlock) -> str:
    if block.first is None:
        return "no failure at all"
    one = block.first if block.first == block.last else f"one of {block.first} … {block.last}"
    rest = block.failures - len(block.prefix) - 1
    return ", ".join([*block.prefix, one, *[f"any {rest} later"] * bool(rest)])


def _extra_section(extra: Extra, rows: int) -> Section:
    count = counted(extra.patterns if extra.fatal is None else extra.fatal, "pattern")
    facts = [
        Fact("Must survive", f"the fatal ones among {count}" if extra.fatal is None else count),
        risk("Gains", extra.gained),
        Fact("Order", names(extra.order)),
        Fact("Last pattern", ", ".join(extra.last) or "(none)"),
    ]
    columns = [Column("Failures"), Column("Which, in that order"), Column("Patterns")]
    blocks = [(x.failures, _described(x), x.patterns, x.fatal, x.gain) for x in extra.blocks]
    width = 5 if any(x.gain is not None for x in extra.blocks) else 3
    columns += [Column("Fatal now"), Column("Gain", scientific)]
    tables = [Table("extra-patterns", columns[:width], [x[:width] for x in blocks], shown=rows)]
    if extra.examples:
        listed = [(", ".join(x) or "(none)",) for x in extra.examples]
        heading = "All of them" if len(listed) == extra.fatal else "The first of them"
        tables.append(Table("first-patterns", [Column(heading)], listed, shown=rows))
    text = "Patterns are taken fewest failures first, and then least reliable component first."
    return Section(f"To gain {extra.wanted:g}", text, facts, tables=tables)


def _spare_section(found: Reserves) -> Section:
    beyond = [x.patterns for x in found.affordable if x.failures > found.survives]
    low, high = sum(x.low for x in beyond), sum(x.high for x in beyond)
    facts = [
        Fact("Spare", found.spare, lambda x: number(x, 9)),
        Fact(
            f"Patterns of over {counted(max(0, found.survives), 'failure')} that it covers",
            Figure(low if low == high else math.nan, low, high),
        ),
    ]
    columns = [
        Column("Failures"),
        Column("Covered"),
        Column("Of"),
        Column("Probability", scientific),
    ]
    rows = [(x.failures, x.patterns, x.possible, x.probability) for x in found.affordable]
    text = "The failure patterns after which the working components still reach the minimum."
    tables = [Table("spare-performance", columns, rows)] if rows else []
    return Section("Spare performance", text, facts, tables=tables)


@document.register
def _budget(found: Budget, rows: int = ROWS) -> Document:
    value = found.unreliability.value

    def row(cause: str, low: float, high: float) -> tuple[Cell, ...]:
        changes = (end / value - 1 if value > 0 else None for end in (low, high))
        return cause, low, high, *changes

    def inputs(least: Figure, most: Figure) -> tuple[float, float]:
        return (
            least.value if least.value > 0 else least.low,
            most.value if most.value > 0 else most.high,
        )

    listed = [row("Sampling", found.unreliability.low, found.unreliability.high)]
    if found.inputs is not None and len(found.effects) > 1:
        listed.append(row("Inputs, together", *inputs(found.inputs.least, found.inputs.most)))
    for effect in found.effects:
        cause = f"Inputs: {effect.components}, {effect.stated}"
        listed.append(row(cause, *inputs(effect.least, effect.most)))
    ends = value * (1 - found.rounding), value * (1 + found.rounding)
    listed.append(("Rounding", *ends, -found.rounding, found.rounding))
    listed.append(row("All causes", found.total.low, found.total.high))

    def signed(change: float) -> str:
        if 0 < abs(change) < 1e-6:
            return share(abs(change))
        return f"{'+' * (change > 0)}{share(change)}" if change else "0"

    columns = [Column("Cause"), Column("Low", scientific), Column("High", scientific)]
    table = Table("error-budget", [*columns, Column("Down", signed), Column("Up", signed)], listed)
    answer = [
        risk(found.measure.capitalize(), found.unreliability),
        Fact("Allowing for all errors", f"{number(found.total.low)} to {number(found.total.high)}"),
    ]
    if found.inputs is None:
        answer.append(Fact("Inputs", "taken as exact, since no uncertainty was stated"))
    text = "The inputs' effect is the worst case: each at whichever end of its range matters."
    return framed(found, answer, [Section("Error budget", text, tables=[table])])
