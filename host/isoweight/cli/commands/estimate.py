"""isoweight estimate"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import load_model, model_options, show_notices
from isoweight.cli.output import Output, command_line
from isoweight.cli.progress import progress_display
from isoweight.core import goal
from isoweight.core.result import Interrupted, Result, SourceFailed

if TYPE_CHECKING:
    from isoweight.report.document import Document

_WHERE = ("workers", "source", "on_chip", "scheduler", "checkpoint")


@click.command("estimate")
@model_options
@run_options.time
@run_options.failed
@run_options.method(goal.METHODS)
@run_options.source
@run_options.on_chip
@run_options.rel_error()
@run_options.samples("Stop after this many masks.")
@run_options.max_seconds(unless_samples=True)
@run_options.confidence
@run_options.require
@run_options.seed
@run_options.workers
@run_options.scheduler
@run_options.checkpoint
@click.option("--record", metavar="FILE", help="Save the device's stream, to use as a source.")
@run_options.report
@run_options.export
@run_options.as_json
@run_options.quiet
def command(quiet: bool, require: float | None, **options: Any) -> None:
    """Estimate the probability that a system fails.

    MODEL is a TOML model, an Open-PSA fault tree (one or more files) or a network.
    Ctrl-C prints the result so far.
    """
    output = Output.take(options)
    system = load_model(options)
    from isoweight.estimators.estimate import estimate

    def give(result: Result) -> None:
        def in_full() -> Document:
            from isoweight.presentation.full import full_report

            with progress_display(quiet) as progress:
                where = {key: options[key] for key in _WHERE}
                return full_report(
                    system, result, command=command_line(), progress=progress, **where
                )

        show_notices(result.notices)
        if output == Output(as_json=True) and result.converged:  # then a document adds nothing
            return output.show(result.to_json, None)
        from isoweight.presentation.estimate import document

        return output.show(result.to_json, document(result), in_full)

    try:
        with progress_display(quiet) as progress:
            result = estimate(system, progress=progress, **options)
    except Interrupted as interruption:
        result = interruption.result
    except SourceFailed as failure:
        give(failure.result)
        raise
    give(result)
    if require is not None:
        from isoweight.presentation.estimate import verdict

        click.echo(verdict(result, require), err=True)
        if not result.meets(require):
            click.get_current_context().exit(run_options.UNMET)
