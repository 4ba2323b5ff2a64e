"""isoweight compare"""

from typing import Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import load_model, model_options
from isoweight.cli.output import Output
from isoweight.cli.progress import progress_display


@click.command("compare")
@model_options
@run_options.time
@run_options.samples("Evaluations of the model that each run may make.", 4_000_000)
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
    from isoweight.estimators.compare import compare
    from isoweight.presentation.compare import document

    with progress_display(quiet) as progress:
        comparison = compare(system, progress=progress, **options)
    Output(as_json).show(comparison.to_json, document(comparison))
