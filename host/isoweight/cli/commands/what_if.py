"""isoweight what-if"""

import re
from typing import Any

import click

from isoweight.cli import analysis_options, run_options
from isoweight.cli.options import load_models, model_options, show_notices
from isoweight.cli.output import Output
from isoweight.cli.progress import progress_display
from isoweight.core import goal
from isoweight.core.result import Interrupted, SourceFailed
from isoweight_models.errors import InputError
from isoweight_models.support.messages import quoted


@click.command("what-if")
@model_options
@analysis_options.pairs(
    "--set",
    "TARGET=A,B",
    "Values to try, as 'cpu[1..3].rate=1e-6,2e-6' or time=1y,2y. Repeat it for every combination.",
)
@run_options.require
@run_options.time
@run_options.failed
@run_options.method(goal.METHODS)
@run_options.source
@run_options.on_chip
@run_options.rel_error()
@run_options.samples("Stop after this many masks.")
@run_options.max_seconds(unless_samples=True)
@run_options.confidence
@run_options.seed
@run_options.workers
@run_options.scheduler
@click.option("--csv", "sheet", metavar="FILE", help="Also write the table as CSV.")
@click.option("--plot", "image", metavar="FILE", help="Also write the plot, as .svg or .png.")
@run_options.report
@run_options.export
@run_options.as_json
@run_options.quiet
def command(
    require: float | None, sheet: str | None, image: str | None, quiet: bool, **options: Any
) -> None:
    """Estimate several models or settings side by side.

    Each MODEL is a system of its own. The limits on time and samples are those of each case.
    Ctrl-C prints the cases so far.
    """
    from isoweight.analyses.what_if import labelled, what_if
    from isoweight.presentation import what_if as shown
    from isoweight.report.publishing import check_file
    from isoweight.report.sheets import save_csv

    output = Output.take(options)
    check_file(sheet, ".csv")
    check_file(image, ".svg", ".png")
    settings = {x.strip(): _values(x, text) for x, text in options.pop("set").items()}
    systems = labelled(load_models(options))
    found: Any
    failure = None
    try:
        with progress_display(quiet) as progress:
            found = what_if(systems, settings, progress=progress, **options)
    except Interrupted as interruption:
        found = interruption.result
    except SourceFailed as error:
        found, failure = error.result, error
    show_notices(found.notices)
    notices = [*found.notices, *(x for system in systems.values() for x in system.notices)]
    try:
        output.give(
            found.to_json,
            shown.document(found, require),
            notices,
            origin=shown.origin(found),
            inputs=lambda: shown.inputs(found, systems),
        )
    finally:
        if sheet is not None:
            save_csv(shown.table(found, require), sheet)
        if image is not None:
            from isoweight.report.plots import save_plot

            save_plot(shown.plot(found, require), image)
    if failure is not None:
        raise failure
    if require is not None and not found.meets(require):
        click.echo(
            f"requirement not met: not every case is shown to be at most {require:g}", err=True
        )
        raise click.exceptions.Exit(run_options.UNMET)


def _values(target: str, text: str) -> list[str]:
    from isoweight.formats.units import pieces

    values = [value.strip() for value in text.split(",")]
    setting = f"--set {quoted(f'{target}={text}')}"
    if not all(values):
        raise InputError(f"{setting}: a value is missing")
    if any(re.match(r"0\d", value) for value in values[1:]):
        raise InputError(f"{setting}: a comma separates values, so write numbers without one")
    # In "10,20 FIT" the 10 would be per hour, which nobody means.
    written = [piece for piece in map(pieces, values) if piece and piece.number()]
    if len({bool(piece.unit) for piece in written}) > 1:
        raise InputError(f"{setting}: give every value its unit, or none")
    return values
