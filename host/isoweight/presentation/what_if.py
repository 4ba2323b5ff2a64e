"""Sets out several estimates as one table and one plot."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from isoweight.analyses.what_if import TIME, Case, Value, WhatIf
from isoweight.core.result import Basis, Figure
from isoweight.formats.quantities import DIMENSIONS, own_unit
from isoweight.formats.units import measured, pieces
from isoweight.presentation.framing import precision
from isoweight.presentation.inputs import sections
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
)
from isoweight_models.support.messages import counted
from isoweight_models.systems.system import System

_MOST_LINES, _MOST_BARS = 8, 30
_BASES = {
    Basis.EXACT: "exact",
    Basis.BOUNDS: "proved bounds",
    Basis.SAMPLING: "sampling",
    Basis.SEARCH: "sampling and search",
}


def document(found: WhatIf, require: float | None = None) -> Document:
    """With `require`, each case is judged by the upper end of its interval."""
    cases = found.cases
    lowest = min(cases, key=lambda x: x.unreliability.high)
    exact = all(x.result.exact for x in cases)
    held = precision(exact, cases[0].result.confidence) + ", each on its own" * (not exact)
    if not exact and all(x.result.basis in (Basis.EXACT, Basis.BOUNDS) for x in cases):
        held = "intervals are proved"
    answer = [
        Fact("Lowest risk" + ", by its upper end" * (not exact), lowest.unreliability),
        Fact("Which is", _title(lowest, cases) or lowest.model),
        Fact("Precision", held),
    ]
    if require is not None:
        met = sum(x.unreliability.high <= require for x in cases)
        answer.append(Fact(f"At most {require:g}", f"shown for {met:,} of {len(cases):,}"))
    warnings = []
    if short := sum(not x.result.converged for x in cases):
        warnings.append(f"not converged: {counted(short, 'case')}. Rely on the intervals.")
    if len(cases) < found.planned:
        warnings.append(f"the run ended after {len(cases):,} of {found.planned:,} cases")
    if any(x.result.basis is Basis.SEARCH for x in cases):
        warnings.append(
            "an interval from a search holds if it found every way to fail that matters"
        )
    text = "The ratio is to the first row."
    section = Section(
        "Cases", text, figures=[plot(found, require)], tables=[_brief(table(found, require))]
    )
    models = list(dict.fromkeys(x.model for x in cases))
    subject = models[0] if len(models) == 1 else counted(len(models), "model")
    if len({x.result.time for x in cases}) == 1 and cases[0].result.time is not None:
        subject += f", {cases[0].result.time:g} h"
    return Document(
        "What if", f"{subject}, {counted(len(cases), 'case')}", answer, [section], warnings
    )


def table(found: WhatIf, require: float | None = None) -> Table:
    cases, first = found.cases, found.cases[0].result
    timed = TIME not in cases[0].settings and any(x.result.time is not None for x in cases)
    columns = [Column("Model"), *(Column(x, _in_full) for x in cases[0].settings)]
    columns += [Column("Hours", _in_full)] * timed
    columns += [Column(_measure(cases), scientific), Column("Ratio", _ratio), Column("Basis")]
    repaired = any(x.result.average is not None for x in cases)
    columns += [Column("Average", scientific), Column("Peak", scientific)] * repaired
    rows: list[list[Cell]] = []
    for case in cases:
        result = case.result
        known = first.converged and result.converged and first.unreliability > 0
        row: list[Cell] = [case.model, *map(_cell, case.settings.values()), *[result.time] * timed]
        row += [case.unreliability, result.unreliability / first.unreliability if known else None]
        row.append(_BASES[result.basis] + ", not converged" * (not result.converged))
        row += [result.average, result.peak] * repaired
        if require is not None:
            _, low, high = case.unreliability
            row.append("yes" if high <= require else "no" if low > require else "not shown")
        rows.append(row)
    columns += [] if require is None else [Column(f"At most {require:g}")]
    return Table("what-if", columns, rows)


def _brief(whole: Table) -> Table:
    """Without a model or a time that every row has, for which the subtitle is enough."""
    kept = [
        i
        for i, column in enumerate(whole.columns)
        if column.heading not in ("Model", "Hours") or len({row[i] for row in whole.rows}) > 1
    ]
    rows = [[row[i] for i in kept] for row in whole.rows]
    return Table(whole.name, [whole.columns[i] for i in kept], rows)


def plot(found: WhatIf, require: float | None = None) -> Plot:
    """Curves against the setting that has most values or, if none varies, a bar for each case."""
    cases, measure = found.cases, _measure(found.cases)
    levels = [] if require is None else [("required", require)]
    spans = {x: len({case.settings[x] for case in cases}) for x in reversed([*cases[0].settings])}
    along = max(spans, key=spans.__getitem__, default="")
    positive = [x.unreliability.high for x in cases if x.unreliability.high > 0] or [1]
    wide = max(positive) > 10 * min(positive)
    if spans.get(along, 1) == 1:
        bars = cases[:_MOST_BARS]
        title = measure + f": the first {len(bars)} cases" * (len(bars) < len(cases))
        names = [_title(x, cases) or x.model for x in bars]
        series = [Series(measure, names, [x.unreliability for x in bars])]
        return Plot("what-if", title, "", measure, series, "ranking", log_y=wide, levels=levels)
    place, unit = _axis(along, [x.settings[along] for x in cases])
    curves: dict[str, list[tuple[float, Figure]]] = defaultdict(list)
    for case in cases:
        curves[_title(case, cases, along)].append((place[case.settings[along]], case.unreliability))
    series = [
        Series(label or cases[0].model, *zip(*sorted(points, key=lambda x: x[0]), strict=True))
        for label, points in list(curves.items())[:_MOST_LINES]
    ]
    title = measure + f": the first {len(series)} curves of {len(curves)}" * (
        len(series) < len(curves)
    )
    log_x = 0 < 30 * min(place.values()) < max(place.values())
    return Plot(
        "what-if", title, along + unit, measure, series, log_x=log_x, log_y=wide, levels=levels
    )


def origin(found: WhatIf) -> list[Fact]:
    first = found.cases[0].result
    return [Fact("Seed", str(first.seed)), Fact("Source", first.source)]


def inputs(found: WhatIf, systems: Mapping[str, System]) -> list[Section]:
    """Each model as it was before any setting."""
    parts = []
    for place, (label, system) in enumerate(systems.items(), 1):
        own = [x for x in found.cases if x.model == label]
        time = own[0].result.time if own and TIME not in own[0].settings else system.time
        for section in sections(system, time, own[0].result.failed if own else ()):
            title = f"{section.title}: {label}" + ", before any setting" * bool(
                found.cases[0].settings
            )
            figures = [replace(x, name=f"{x.name}-{place}") for x in section.figures]
            tables = [replace(x, name=f"{x.name}-{place}") for x in section.tables]
            parts.append(replace(section, title=title, figures=figures, tables=tables))
    return parts


def _measure(cases: Sequence[Case]) -> str:
    measures = {x.result.measure for x in cases}
    return measures.pop().capitalize() if len(measures) == 1 else "Probability of being down"


def _title(case: Case, cases: Sequence[Case], but: str = "") -> str:
    """What sets this case apart from the others."""
    words = [case.model] * any(x.model != case.model for x in cases)
    for target, value in case.settings.items():
        if target != but and any(x.settings[target] != value for x in cases):
            words.append(f"{target}={value}")
    return ", ".join(words)


def _axis(target: str, values: Sequence[Value]) -> tuple[Mapping[Value, float], str]:
    """Each value's place, and the unit: the user's own, if all the values have the same."""
    key = target.rpartition(".")[2]
    dimension = "time" if key == TIME else DIMENSIONS.get(key)
    written = {x: piece for x in values if (piece := pieces(str(x)))}
    units = {piece.unit for piece in written.values()}
    base = {"time": ", hours", "rate": ", per hour"}.get(dimension or "", "")
    if len(units) > 1 and dimension:
        return {x: float(measured(str(x), dimension, own_unit(key))) for x in values}, base
    unit = units.pop()
    place = {x: float(piece.number()) for x, piece in written.items()}
    if dimension is None and all(x.is_integer() for x in place.values()):
        place = {x: int(y) for x, y in place.items()}
    return place, f", {unit}" if unit else base * (key != "fit")


def _cell(value: Value) -> Cell:
    """A bare number stays one in a spreadsheet."""
    try:
        return float(value) if math.isfinite(float(value)) else value
    except ValueError:
        return value


def _in_full(value: float) -> str:
    return f"{value:.15g}"


def _ratio(value: float) -> str:
    return number(value, 3)
