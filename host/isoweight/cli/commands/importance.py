"""isoweight importance"""

from typing import Any

import click

from isoweight.cli import studies


@click.command("importance")
@click.option(
    "--patterns", default=10, show_default=True, metavar="N", help="Fatal patterns to find."
)
@studies.rows
@studies.shared
def command(**options: Any) -> None:
    """Rank components, and list the likeliest fatal patterns."""
    from isoweight.analyses.importance import importance

    studies.carry_out(importance, options)
