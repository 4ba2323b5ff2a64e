"""isoweight mission"""

from typing import Any

import click

from isoweight.cli import analysis_options
from isoweight.cli.quantity_types import Probability


@click.command("mission")
@click.option(
    "--target", type=Probability(), metavar="U", help="Find the longest mission within this."
)
@analysis_options.times
@analysis_options.shared
def command(times: str | None, **options: Any) -> None:
    """Find the risk over time, MTTF and the longest mission."""
    from isoweight.analyses.mission import mission

    analysis_options.carry_out(mission, {**options, "times": analysis_options.parse_times(times)})
