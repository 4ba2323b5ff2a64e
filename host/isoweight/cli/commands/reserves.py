"""isoweight reserves"""

from typing import Any

import click

from isoweight.cli import analysis_options
from isoweight.cli.quantity_types import Probability


@click.command("reserves")
@click.option(
    "--target", type=Probability(), metavar="U", help="Find the tolerance that meets this."
)
@click.option(
    "--gain",
    type=Probability(),
    metavar="ΔP",
    help="Find the patterns to survive, to gain this much.",
)
@analysis_options.performance
@analysis_options.minimum
@click.option(
    "--of", multiple=True, metavar="NAMES", help="Look at these alone, and take the rest to work."
)
@analysis_options.rows
@analysis_options.shared
def command(**options: Any) -> None:
    """Find what more a system must survive, and can afford to."""
    from isoweight.analyses.reserves import reserves

    analysis_options.carry_out(reserves, options)
