"""Results as text for a terminal."""

import math
from itertools import groupby

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from isoweight.comparison import Comparison
from isoweight.result import Result, Stop, Stratum, Treatment
from isoweight_models.spelling import counted, level, listed

_SHOWN_SHARE = 1e-4
_STOPS = {
    Stop.SAMPLES: "the samples ran out",
    Stop.MAX_SECONDS: "the time ran out",
    Stop.INTERRUPTED: "the run was interrupted",
    Stop.SOURCE_FAILED: "the source failed",
    Stop.SOURCE_EXHAUSTED: "the recording ran out",
}


def show(renderable: RenderableType) -> None:
    console = Console(highlight=False, markup=False)
    if not console.is_terminal:
        console.width = 200  # a file or a pipe has no right margin to fold numbers at
    with console.capture() as captured:
        console.print(renderable)
    lines = (line.rstrip() for line in captured.get().splitlines())
    print("\n".join(lines).rstrip())


def percent(share: float) -> str:
    return f"{100 * share:,.0f}%" if 0.1 <= share < 1e4 else f"{100 * share:.2g}%"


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
    if result.failed:
        when += f", left after the failure of {listed(result.failed)}"
    parts: list[RenderableType] = [
        Text.assemble((name, "bold"), f": {result.components:,} components{when}\n"),
        _summary(result),
    ]
    if result.strata:
        parts.append(_strata(result))
    return Group(*parts)


def render_comparison(comparison: Comparison, name: str) -> RenderableType:
    known = comparison.reference is not None
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Method")
    checks = ("True error", "Covered") if known else ()
    for heading in ("Estimate", "Std error", "Interval ±", *checks, "Masks", "Seconds"):
        table.add_column(heading, justify="right", overflow="fold")
    for entry in comparison.entries:
        scale = comparison.reference or entry.unreliability
        errors = (entry.std_error if entry.unreliability else None, entry.half_width, entry.error)
        cells = ["" if e is None else percent(e / scale) if scale else f"{e:.1e}" for e in errors]
        cells[2:] = [cells[2], f"{entry.covered}/{comparison.repeats}"] if known else []
        value = f"{entry.unreliability:.4e}"
        table.add_row(entry.method, value, *cells, f"{entry.samples:,.0f}", f"{entry.seconds:.2f}")
    reference = f"exactly {comparison.reference:.6e}" if known else "no exact value within reach"
    runs = f"{counted(comparison.repeats, 'run')} of each method"
    intervals = f"{level(comparison.confidence)} intervals"
    return Group(Text.assemble((name, "bold"), f": {reference}; {runs}, {intervals}"), table)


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
        label = f"{level(result.confidence)} interval"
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
    for rows in grouped_strata(result):
        first, last = rows[0].failures, rows[-1].failures
        part = sum(row.contribution for row in rows)
        counts = sum(row.samples for row in rows), sum(row.failing for row in rows)
        treatments = dict.fromkeys(row.treatment.value for row in rows)
        table.add_row(
            str(first) if first == last else f"{first}-{last}",
            f"{sum(row.mass for row in rows):.2e}",
            *((f"{count:,}" if counts[0] else "" for count in counts) if counted else ()),
            f"{part:.3e}" if part else "",
            f"{100 * part / result.unreliability:.2f}%" if part else "",
            ", ".join(treatments),
        )
    return table


def grouped_strata(result: Result) -> list[list[Stratum]]:
    """The strata, with each run of those that hardly matter put on one line."""

    def kind(row: Stratum) -> object:
        if row.treatment in (Treatment.EMPTY, Treatment.SKIPPED):
            return row.treatment
        doubtful = row.treatment is Treatment.SAMPLED and not row.failing
        size = row.mass if doubtful else row.contribution
        return row.failures if size > _SHOWN_SHARE * result.unreliability else None

    return [list(rows) for _, rows in groupby(result.strata, kind)]
