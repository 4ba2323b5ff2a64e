"""isoweight compare"""

from typing import Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import load_model, model_options, printable
from isoweight.cli.progress import progress_display


@click.command("compare")
@model_options
@run_options.time
@click.option(
    "--samples",
    type=run_options.Count(),
    default=4_000_000,
    show_default=True,
    help="Evaluations of the model that each run may make.",
)
@click.option(
    "--repeats", default=5, show_default=True, metavar="N", help="Runs of each estimator."
)
@run_options.confidence
@run_options.seed
@run_options.workers
@run_options.as_json
@run_options.quiet
def command(as_json: bool, quiet: bool, **options: Any) -> None:
    """Tabulate every estimator's error at equal cost."""
    system = load_model(options)
    from isoweight.comparison import compare
    from isoweight.report.text import render_comparison, show

    with progress_display(quiet) as progress:
        comparison = compare(system, progress=progress, **options)
    if as_json:
        click.echo(comparison.to_json())
    else:
        show(render_comparison(comparison, printable(comparison.model)))
