"""isoweight importance"""

from typing import Any

import click

from isoweight.cli import analysis_options


@click.command("importance")
@click.option(
    "--patterns", default=10, show_default=True, metavar="N", help="Fatal patterns to find."
)
@analysis_options.rows
@analysis_options.shared
def command(**options: Any) -> None:
    """Rank components, and list the likeliest fatal patterns."""
    from isoweight.analyses.importance import importance

    analysis_options.carry_out(importance, options)
