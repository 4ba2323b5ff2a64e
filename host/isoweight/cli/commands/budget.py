"""isoweight budget"""

from typing import Any

import click

from isoweight.cli import analysis_options


@click.command("budget")
@analysis_options.pairs(
    "--uncertainty",
    "[NAMES=]U",
    "How far rates or probabilities may be out: 20%, or cpu[1..8]=x3. Repeat it; later ones win.",
    bare=True,
)
@analysis_options.shared
def command(**options: Any) -> None:
    """Split the error into sampling, inputs and rounding."""
    from isoweight.analyses.budget import budget

    analysis_options.carry_out(budget, options)
