"""The one declaration of each flag that several commands share."""

from typing import Any

import click

from isoweight.cli.quantity_types import Hours, Probability
from isoweight.core import goal


class Count(click.ParamType):
    """A whole number that may be written as 1e6 or 1_000_000."""

    name = "N"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        try:
            number = float(value)
        except ValueError:
            number = 0.5
        if not number.is_integer():
            self.fail(f"{value!r} is not a whole number", param, ctx)
        return int(number)


def method(choices: tuple[str, ...] = goal.ROUTES) -> Any:
    text = "auto, the default, is exact where that is cheap, and else sampled."
    return click.option("--method", type=click.Choice(choices), default="auto", help=text)


def rel_error(default: float | None = None) -> Any:
    """With no default, --samples switches this limit off."""
    shown = default or f"{goal.DEFAULT_REL_ERROR}, or none with --samples"
    text = f"Stop sampling at this half-width over the estimate.  [default: {shown}]"
    return click.option("--rel-error", type=Probability(), default=default, metavar="E", help=text)


def max_seconds(default: float = goal.DEFAULT_MAX_SECONDS, *, unless_samples: bool = False) -> Any:
    shown = f"{default:g}" + ", or none with --samples" * unless_samples
    return click.option(
        "--max-seconds",
        type=float,
        default=None if unless_samples else default,
        metavar="S",
        help=f"Stop after this long.  [default: {shown}]",
    )


def samples(text: str, default: int | None = None) -> Any:
    return click.option("--samples", type=Count(), default=default, show_default=True, help=text)


search_seconds = max_seconds(goal.SEARCH_SECONDS)
encoding = click.option(
    "--encoding", metavar="NAME", help="Code page of files that aren't Unicode, as cp1251."
)
source = click.option(
    "--source",
    multiple=True,
    default=("cpu",),
    metavar="cpu|sim|auto|PORT|URL|FILE",
    help="Where fault masks come from: the CPU (default), the virtual board, a real board or a "
    "recording. Repeat it to share a run between devices.",
)
on_chip = click.option(
    "--on-chip", is_flag=True, help="Evaluate on the device, which sends only tallies."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the batches on this Dask cluster."
)
checkpoint = click.option(
    "--checkpoint", metavar="FILE", help="Keep finished work here, and resume from it."
)


def _requirement(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value <= 1:
        raise click.BadParameter(f"{value:g} is not a probability", ctx, param)
    return value


UNMET = 3
"""The exit status when a requirement isn't shown to be met."""
require = click.option(
    "--require",
    type=Probability(),
    callback=_requirement,
    help=f"Exit with status {UNMET} unless the interval's upper end is at most this.",
)
confidence = click.option(
    "--confidence",
    default=goal.DEFAULT_CONFIDENCE,
    show_default=True,
    metavar="C",
    help="The interval's level.",
)
seed = click.option(
    "--seed", default=0, show_default=True, metavar="N", help="The same seed repeats a run."
)
time = click.option(
    "--time", type=Hours(), help="Mission time, in hours or as 10y.  [default: the model's]"
)
workers = click.option("--workers", type=int, metavar="N", help="Threads.  [default: every core]")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
quiet = click.option("--quiet", is_flag=True, help="Show no progress.")
failed = click.option(
    "--failed",
    multiple=True,
    metavar="NAMES",
    help="Components that have already failed, as cpu3,cpu7 or io[1..2].",
)
report = click.option("--report", metavar="FILE.html", help="Also write a self-contained page.")
export = click.option(
    "--export", metavar="FOLDER", help="Also write its tables as CSV, and plots as SVG and PNG."
)


def _required(ctx: click.Context, param: click.Parameter, limit: float | None) -> float | None:
    if limit is not None and not 0 <= limit <= 1:
        raise click.BadParameter(f"a probability must be from 0 to 1, not {limit:g}", ctx, param)
    return limit


require = click.option(
    "--require",
    type=Probability(),
    callback=_required,
    help="Exit with status 3 unless the interval's upper end is at most this.",
)
