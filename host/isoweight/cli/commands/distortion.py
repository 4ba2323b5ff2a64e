"""isoweight distortion"""

from __future__ import annotations

from typing import Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import show_notices
from isoweight.cli.output import Output
from isoweight.cli.progress import progress_display
from isoweight.cli.quantity_types import Probability
from isoweight.core import goal

_RUN = ("method", "tables", "rel_error", "samples", "max_seconds", "confidence", "seed")


def _chance(flag: str, text: str) -> Any:
    return click.option(flag, type=Probability(), metavar="P", help=text)


@click.command("distortion")
@click.argument("files", metavar="[CIRCUIT]...", nargs=-1, type=click.Path(readable=False))
@click.option(
    "-e",
    "--expression",
    "expressions",
    multiple=True,
    metavar="'Y = A & B'",
    help="One output, in place of a file. Repeat it for more.",
)
@click.option("--top", metavar="NAME", help="The Verilog module or BLIF model to analyse.")
@_chance("--p0", "Probability that an input is not distorted. The kinds share the rest evenly.")
@click.option(
    "--kinds", metavar="A,B", help="With --p0: any of stuck-at-0, stuck-at-1 and inverted."
)
@_chance("--stuck-at-0", "Probability that an input is stuck at 0.")
@_chance("--stuck-at-1", "Probability that an input is stuck at 1.")
@_chance("--inverted", "Probability that an input is inverted.")
@_chance("--one", "Probability that an input's true value is 1.  [default: 0.5]")
@click.option("--probabilities", metavar="CSV", help="A table of those four for named inputs.")
@run_options.encoding
@click.option("--tables", is_flag=True, help="List a small circuit's characteristic tables.")
@run_options.method()
@run_options.rel_error()
@run_options.samples("Stop after this many vectors.")
@run_options.max_seconds(goal.SEARCH_SECONDS, unless_samples=True)
@run_options.confidence
@run_options.seed
@run_options.report
@run_options.export
@run_options.as_json
@run_options.quiet
def command(files: tuple[str, ...], quiet: bool, **options: Any) -> None:
    """Find how often logic is right with distorted inputs.

    CIRCUIT is combinational logic: a TOML file of expressions, an ISCAS .bench file, BLIF, or
    Verilog (one or more files, read by Yosys).
    """
    from isoweight.distortion import analyse, load_circuit
    from isoweight.distortion.presentation import document, inputs

    output = Output.take(options)
    settings = {name: options.pop(name) for name in _RUN}
    circuit = load_circuit(*files, **options)
    show_notices(circuit.notices)
    with progress_display(quiet) as progress:
        result = analyse(circuit, progress=progress, **settings)
    output.give(result.to_json, document(result), result.notices, inputs=lambda: inputs(circuit))
