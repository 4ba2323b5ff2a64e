"""isoweight hierarchy"""

from __future__ import annotations

from typing import Any

import click

from isoweight.cli import run_options, studies
from isoweight.cli.delivery import Delivery
from isoweight.cli.options import show_notices
from isoweight.cli.progress import progress_display


@click.command("hierarchy")
@click.argument("file", type=click.Path(readable=False))
@click.option(
    "--needs", type=int, metavar="M", help="Fewest leaves.  [default: the file's, or all]"
)
@run_options.time
@click.option("--curve", is_flag=True, help="Add the risk over time and the mean time to failure.")
@studies.times
@click.option("--packets", is_flag=True, help="List a small network's packets.")
@click.option("--q", type=float, metavar="P", help="Failure probability where an element has none.")
@click.option("--probabilities", metavar="CSV", help="A table of elements that overrides the file.")
@click.option("--encoding", metavar="NAME", help="Code page of files that aren't Unicode.")
@click.option(
    "--method",
    type=click.Choice(["auto", "exact", "sampled"]),
    default="auto",
    help="auto, the default, samples only a network that is too tangled to solve.",
)
@click.option(
    "--samples",
    type=run_options.Count(),
    default=100_000,
    show_default=True,
    help="For a sampled distribution.",
)
@click.option(
    "--rel-error",
    default=0.01,
    show_default=True,
    metavar="E",
    help="Sample each risk until its half-width over its estimate is this.",
)
@click.option(
    "--max-seconds", default=600.0, metavar="S", help="Or for this long in all.  [default: 600]"
)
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
    from isoweight.analyses.hierarchy import analyse, load_hierarchy
    from isoweight.analyses.hierarchy.presentation import document

    delivery = Delivery.take(options)
    reading = {name: options.pop(name) for name in ("q", "probabilities", "encoding")}
    hierarchy = load_hierarchy(file, **reading)
    show_notices(hierarchy.notices)
    with progress_display(quiet) as progress:
        result = analyse(hierarchy, times=studies.parse_times(times), progress=progress, **options)
    show_notices(result.notices)
    notices = hierarchy.notices + result.notices
    delivery.give(result.to_json, document(result), notices, lambda: document(result, in_full=True))
