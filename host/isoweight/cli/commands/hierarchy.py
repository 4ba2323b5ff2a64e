"""isoweight hierarchy"""

from __future__ import annotations

from typing import Any

import click

from isoweight.cli import analysis_options, run_options
from isoweight.cli.options import show_notices
from isoweight.cli.output import Output
from isoweight.cli.progress import progress_display
from isoweight.cli.quantity_types import Probability
from isoweight.core import goal


@click.command("hierarchy")
@click.argument("file", type=click.Path(readable=False))
@click.option(
    "--needs", type=int, metavar="M", help="Fewest leaves.  [default: the file's, or all]"
)
@run_options.time
@click.option("--curve", is_flag=True, help="Add the risk over time and the mean time to failure.")
@analysis_options.times
@click.option("--packets", is_flag=True, help="List a small network's packets.")
@click.option(
    "--q", type=Probability(), metavar="P", help="Failure probability where an element has none."
)
@click.option(
    "--probabilities", metavar="TABLE", help="A table of elements that overrides the file."
)
@click.option("--extra-rows", is_flag=True, help="Pass over its rows for other elements.")
@run_options.encoding
@run_options.method()
@run_options.samples("For a sampled distribution.", 100_000)
@run_options.rel_error(goal.DEFAULT_REL_ERROR)
@run_options.max_seconds()
@run_options.confidence
@run_options.seed
@run_options.report
@run_options.export
@run_options.as_json
@run_options.quiet
def command(file: str, times: str | None, quiet: bool, **options: Any) -> None:
    """Find how many leaves a hierarchy's root can reach.

    FILE is a TOML file of elements, each under one parent or several. The commands that take a
    MODEL read it too.
    """
    from isoweight.hierarchy import analyse, load_hierarchy
    from isoweight.hierarchy.presentation import document, inputs

    output = Output.take(options)
    reading = {name: options.pop(name) for name in ("q", "probabilities", "encoding", "extra_rows")}
    hierarchy = load_hierarchy(file, **reading)
    show_notices(hierarchy.notices)
    with progress_display(quiet) as progress:
        result = analyse(
            hierarchy, times=analysis_options.parse_times(times), progress=progress, **options
        )
    show_notices(result.notices)
    notices = hierarchy.notices + result.notices
    output.give(
        result.to_json,
        document(result),
        notices,
        lambda: document(result, in_full=True),
        inputs=lambda: inputs(hierarchy),
    )
