"""`isoweight convert`."""

from pathlib import Path
from typing import Any, Literal

import click

from isoweight.cli import run_options
from isoweight.cli.options import load_model, model_options, show_notices
from isoweight_models.errors import InputError


@click.command()
@model_options
@run_options.time
@click.option(
    "-o", "--output", metavar="FILE", help="A .toml or .xml file. Without it, --to prints."
)
@click.option(
    "--to", type=click.Choice(["toml", "mef"]), help="The format, if FILE's suffix doesn't tell."
)
def command(
    time: float | None, output: str | None, to: Literal["toml", "mef"] | None, **options: Any
) -> None:
    """Write a model as TOML, or as an Open-PSA fault tree."""
    from isoweight.formats.saving import render, save

    if output is not None and output != "-":
        _refuse_overwriting(output, [*options["models"], options["probabilities"]])
        show_notices(save(load_model(options), output, to=to, time=time))
    elif to is None:
        raise click.UsageError("give -o FILE.toml or -o FILE.xml, or --to for standard output")
    else:
        text, notices = render(load_model(options), to, time)
        show_notices(notices)
        click.echo(text.encode(), nl=False)


def _refuse_overwriting(output: str, inputs: list[str | None]) -> None:
    for path in filter(None, inputs):
        try:
            same = Path(output).samefile(path)
        except OSError:
            continue
        if same:
            raise InputError("this is an input, and would lose its comments", file=output)
