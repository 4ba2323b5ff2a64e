"""isoweight mission"""

from typing import Any

import click

from isoweight.cli import studies
from isoweight_models.errors import InputError
from isoweight_models.spelling import quoted

_MOST_STEPS = 10_000


@click.command("mission")
@click.option("--target", type=float, metavar="U", help="Find the longest mission within this.")
@click.option(
    "--times",
    metavar="HOURS",
    help="A list such as 10,100,1000, or FIRST:LAST:STEP.  "
    "[default: from 0.01 to 10 times the mission]",
)
@studies.shared
def command(times: str | None, **options: Any) -> None:
    """Unreliability over time, mean time to failure, and the longest mission."""
    from isoweight.analyses.mission import mission

    studies.carry_out(mission, {**options, "times": None if times is None else _times(times)})


def _times(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(item) for item in text.split(",")]
        first, last, step = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--times: {quoted(text)} is neither a list nor FIRST:LAST:STEP") from None
    if not (step > 0 and 0 <= (last - first) / step < _MOST_STEPS):
        raise InputError(f"--times: {quoted(text)} must go up, in under {_MOST_STEPS:,} steps")
    steps = range(int((last - first) / step + 1e-9) + 1)
    return [float(f"{first + i * step:.15g}") for i in steps]
