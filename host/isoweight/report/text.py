"""A result as text for a terminal."""

import math
from itertools import groupby

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from isoweight.result import Result, Stop, Stratum, Treatment

_SHOWN_SHARE = 1e-4
_STOPS = {
    Stop.SAMPLES: "the samples ran out",
    Stop.MAX_SECONDS: "the time ran out",
    Stop.INTERRUPTED: "the run was interrupted",
    Stop.SOURCE_FAILED: "the source failed",
    Stop.SOURCE_EXHAUSTED: "the recording ran out",
}


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{100 * share:,.0f}%"


def shortfall(result: Result) -> str | None:
    """Why a run ended short of its goal, if it did."""
    if result.converged:
        return None
    reached = f"at ±{percent(result.rel_error)}"
    if not result.unreliability:
        reached = "before any failure was seen, which is not zero risk"
    return f"not converged: {_STOPS[result.stopped]} {reached}. Rely on the interval."


def render(result: Result, name: str) -> RenderableType:
    """`name` is the model's name, already made safe for a terminal."""
    when = "" if result.time is None else f", {result.time:g} h"
    parts: list[RenderableType] = [
        Text.assemble((name, "bold"), f": {result.components:,} components{when}\n"),
        _summary(result),
    ]
    if result.strata:
        parts.append(_strata(result))
    return Group(*parts)


def _summary(result: Result) -> Table:
    table = Table.grid(padding=(0, 2))
    value, (low, high) = result.unreliability, result.interval
    if result.exact:
        table.add_row("Unreliability", Text(f"{value:.12g}  (exact)", "bold"))
    else:
        digits = 3
        spread = "  (no failure seen)"
        if value:
            digits = min(12, max(2, 1 - math.floor(math.log10(result.rel_error))))
            spread = f"  ± {percent(result.rel_error)}"
        flag = "" if result.converged else "  (not converged)"
        table.add_row("Unreliability", Text(f"{value:.{digits}e}{spread}{flag}", "bold"))
        label = f"{100 * result.confidence:g}% interval"
        table.add_row(label, f"{low:.{digits}e} to {high:.{digits}e}")
    if value >= 1e-12:
        places = min(15, 3 - math.floor(math.log10(value)))
        table.add_row("Reliability", f"{result.reliability:.{places}f}")
    if result.survives >= 1:
        plural = "s" if result.survives > 1 else ""
        table.add_row("Survives", f"any {result.survives} failure{plural} (proved)")
    route = "" if result.route == result.method else f" ({result.route})"
    work = f"{result.samples:,} masks, seed {result.seed}, " if result.samples else ""
    table.add_row(
        "Method", Text(f"{result.method}{route} on {result.source}: {work}{result.seconds:.2f} s")
    )
    return table


def _strata(result: Result) -> Table:
    modules = result.units != result.components
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Failed modules" if modules else "Failures", justify="right")
    counted = any(row.samples for row in result.strata)
    for heading in ("Mass", *(("Samples", "Fatal") if counted else ()), "Contribution", "Share"):
        table.add_column(heading, justify="right", overflow="fold")
    table.add_column("Treatment", overflow="fold")
    for rows in _runs(result):
        first, last = rows[0].failures, rows[-1].failures
        part = sum(row.contribution for row in rows)
        counts = sum(row.samples for row in rows), sum(row.failing for row in rows)
        treatments = dict.fromkeys(row.treatment.value for row in rows)
        table.add_row(
            str(first) if first == last else f"{first}-{last}",
            f"{sum(row.mass for row in rows):.2e}",
            *((f"{count:,}" if counts[0] else "" for count in counts) if counted else ()),
            f"{part:.3e}" if part else "",
            f"{100 * part / result.unreliability:.1f}%" if part else "",
            ", ".join(treatments),
        )
    return table


def _runs(result: Result) -> list[list[Stratum]]:
    """The strata, with each run of those that hardly matter put on one line."""

    def kind(row: Stratum) -> object:
        if row.treatment in (Treatment.EMPTY, Treatment.SKIPPED):
            return row.treatment
        doubtful = row.treatment is Treatment.SAMPLED and not row.failing
        size = row.mass if doubtful else row.contribution
        return row.failures if size > _SHOWN_SHARE * result.unreliability else None

    return [list(rows) for _, rows in groupby(result.strata, kind)]
