"""isoweight mission"""

from typing import Any

import click

from isoweight.cli import studies


@click.command("mission")
@click.option("--target", type=float, metavar="U", help="Find the longest mission within this.")
@studies.times
@studies.shared
def command(times: str | None, **options: Any) -> None:
    """Find the risk over time, MTTF and the longest mission."""
    from isoweight.analyses.mission import mission

    studies.carry_out(mission, {**options, "times": studies.parse_times(times)})
