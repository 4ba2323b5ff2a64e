"""isoweight estimate"""

from __future__ import annotations

import sys
from typing import Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import load_model, model_options, printable, show_notices
from isoweight.cli.progress import progress_display
from isoweight.cli.studies import command_line
from isoweight.result import METHODS, Interrupted, Result, SourceFailed


@click.command("estimate")
@model_options
@run_options.time
@run_options.failed
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    help="auto, the default, is exact where that is cheap, and else sampled.",
)
@click.option(
    "--source",
    multiple=True,
    default=("cpu",),
    metavar="cpu|sim|PORT|URL|FILE",
    help="Where fault masks come from: the CPU (default), the virtual board, a real board or a "
    "recording. Repeat it to share a run between devices.",
)
@click.option("--on-chip", is_flag=True, help="Evaluate on the device, which sends only tallies.")
@click.option(
    "--rel-error",
    type=float,
    metavar="E",
    help="Stop at this half-width over the estimate.  [default: 0.01, or none with --samples]",
)
@click.option("--samples", type=run_options.Count(), help="Stop after this many masks.")
@click.option(
    "--max-seconds",
    type=float,
    metavar="S",
    help="Stop after this long.  [default: 600, or none with --samples]",
)
@run_options.confidence
@run_options.seed
@run_options.workers
@click.option("--scheduler", metavar="ADDRESS", help="Run the batches on this Dask cluster.")
@click.option("--checkpoint", metavar="FILE", help="Keep finished work here, and resume from it.")
@click.option("--record", metavar="FILE", help="Save the device's stream, to use as a source.")
@run_options.report
@run_options.export
@run_options.as_json
@run_options.quiet
def command(
    as_json: bool, quiet: bool, report: str | None, export: str | None, **options: Any
) -> None:
    """Estimate the probability that a system fails.

    MODEL is a TOML model, an Open-PSA fault tree (one or more files) or a network.
    Ctrl-C prints the result so far.
    """
    if report is not None or export is not None:
        from isoweight.report.publishing import check_destinations

        check_destinations(report, export)
    system = load_model(options)
    from isoweight.estimation import estimate

    def deliver(result: Result) -> None:
        try:
            _show(result, as_json)
            sys.stdout.flush()
        finally:  # a reader that leaves early, as `head` does, is not to cost the report
            if report is not None or export is not None:
                from isoweight.report import publishing

                how = {"export": export, "command": command_line(), "workers": options["workers"]}
                with progress_display(quiet) as progress:
                    publishing.report(system, result, report, progress=progress, **how)

    try:
        with progress_display(quiet) as progress:
            result = estimate(system, progress=progress, **options)
    except Interrupted as interruption:
        result = interruption.result
    except SourceFailed as failure:
        deliver(failure.result)
        raise
    deliver(result)


def _show(result: Result, as_json: bool) -> None:
    from isoweight.report.text import render, shortfall, show

    if as_json:
        click.echo(result.to_json())
    else:
        show(render(result, printable(result.model)))
    show_notices(result.notices)
    if warning := shortfall(result):
        click.echo(f"warning: {warning}", err=True)
