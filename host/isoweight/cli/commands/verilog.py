"""`isoweight verilog`."""

from typing import Any

import click


@click.command("verilog")
@click.argument("core", type=click.Choice(["uniform", "shift", "delay", "conditional"]))
@click.option("-n", type=int, required=True, help="Cells in a mask, or values: from 2 to 1024.")
@click.option("-k", type=int, help="Fix the weight at build time. [default: loaded at run time]")
@click.option("--max-k", type=int, help="delay: the greatest weight to be loaded, from 2 to 12.")
@click.option("--name", help="The module's name. [default: isoweight_CORE]")
@click.option("--fast-mixing", is_flag=True, help="shift: a shuffle in place of the two rings.")
@click.option(
    "--interface",
    type=click.Choice(["stream", "axis"]),
    default="stream",
    show_default=True,
    help="A port for each field, or AXI4-Stream.",
)
@click.option("-o", "--output", metavar="FILE.v", default="-", help="[default: standard output]")
def command(core: str, output: str, **options: Any) -> None:
    """Write a core as one self-contained Verilog module."""
    from isoweight.core.files import write_text
    from isoweight.cores.verilog import verilog

    text = verilog(core, **options)
    if output == "-":
        click.echo(text, nl=False)
    else:
        write_text(output, text)
