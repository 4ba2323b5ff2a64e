"""Flags shared by the commands that run estimators."""

from typing import Any

import click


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


confidence = click.option(
    "--confidence", default=0.997, show_default=True, metavar="C", help="The interval's level."
)
seed = click.option(
    "--seed", default=0, show_default=True, metavar="N", help="The same seed repeats a run."
)
time = click.option(
    "--time", type=float, metavar="HOURS", help="Mission time.  [default: the model's]"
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
