"""`isoweight vectors`."""

import sys
from typing import Any

import click

from isoweight.cli.run_options import Count


def _numbers(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(item) for item in text.split(",")]
    except ValueError as error:
        raise click.BadParameter(f"expected numbers with commas between: {error}") from error


@click.command("vectors")
@click.argument("generator", type=click.Choice(["shift", "delay", "conditional"]))
@click.option("-n", type=int, required=True, help="Cells in a mask, from 2 to 1024.")
@click.option("-k", type=int, required=True, help="Ones in a mask.")
@click.option(
    "--count", type=Count(), help="Masks to print. [default: one period of delay, else no end]"
)
@click.option("--seed", type=int, default=0, show_default=True, help="From 0 to 2^64 - 1.")
@click.option(
    "--source",
    default="model",
    show_default=True,
    metavar="model|sim|auto|PORT|URL",
    help="The golden reference, the virtual board or a device.",
)
@click.option("--fast-mixing", is_flag=True, help="shift: a shuffle in place of the two rings.")
@click.option(
    "--probabilities",
    metavar="Q0,Q1,...",
    callback=_numbers,
    help="conditional: each cell's failure probability. [default: equal]",
)
def command(generator: str, n: int, **options: Any) -> None:
    """Print a generator's masks, one a line, cell 0 first."""
    from isoweight.cores.vectors import vectors
    from isoweight_models.delay import mask_text

    for mask in vectors(generator, n=n, **options):
        sys.stdout.write(mask_text(n, mask) + "\n")
    sys.stdout.flush()
