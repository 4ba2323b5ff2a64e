"""isoweight board list|build|flash|serve|check"""

from __future__ import annotations

import json
import shlex
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import load_model, model_options, show_notices
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.support.messages import visible

if TYPE_CHECKING:
    from isoweight.boards import Build

_BITSTREAMS = (".bin", ".bit", ".fs")

_cores_option = click.option(
    "--cores",
    metavar="A,B",
    callback=lambda _, __, text: None if text is None else [x.strip() for x in text.split(",")],
    help="Generators to include, of shift, mixing, delay and conditional.",
)
_collapse_option = click.option(
    "--collapse/--no-collapse",
    default=None,
    help="Hold only the model's hard part, and solve the rest on the host.  "
    "[default: if the whole doesn't fit]",
)


def _build_options(function: Callable[..., Any]) -> Callable[..., Any]:
    options = (
        click.option("--lanes", type=int, help="0 for streaming only.  [default: as many as fit]"),
        _cores_option,
        _collapse_option,
        click.option(
            "--weights/--no-weights",
            default=True,
            help="Lanes without weights are smaller, but serve only equal probabilities.",
        ),
        click.option(
            "--delay-weight",
            metavar="K",
            type=int,
            help="The delay generator's greatest weight.  [default: the board's]",
        ),
        click.option(
            "--clock",
            "clock_mhz",
            metavar="MHZ",
            type=float,
            help="The lanes' clock.  [default: the board's, or what the design meets]",
        ),
        click.option("--baud", metavar="N", type=int, help="The UART's.  [default: the board's]"),
        click.option("--seed", default=1, show_default=True, help="The placer's seed."),
    )
    for option in reversed(options):
        function = option(function)
    return function


def _model_optional(subcommand: click.Command) -> click.Command:
    (models,) = (param for param in subcommand.params if param.name == "models")
    models.required, models.metavar = False, "[MODEL...]"
    return subcommand


def _rows(rows: dict[str, str]) -> None:
    width = max(map(len, rows))
    for label, text in rows.items():
        click.echo(f"{label:<{width}}  {visible(text)}")


def _build(options: dict[str, Any], board: str) -> Build:
    from isoweight import boards
    from isoweight_boards.catalogue import find_board

    find_board(board)
    system = load_model(options)
    made = boards.build(system, board, announce=lambda x: click.echo(x, err=True), **options)
    if not made.lanes and options["lanes"] is None:
        show_notices(["no lane fits, so this bitstream only streams. Try --no-weights"])
    return made


@click.group()
def command() -> None:
    """Build, flash, check or simulate an FPGA board."""


@command.command("list")
@run_options.as_json
def list_(as_json: bool) -> None:
    """Show the supported boards."""
    from isoweight.boards import list_boards

    if as_json:
        click.echo(json.dumps({"format": 1, "boards": list(map(asdict, list_boards()))}, indent=2))
        return
    _rows(
        {
            x.name: f"{x.title}: {x.logic_cells:,} logic cells, {x.ram_blocks} RAM blocks, "
            f"{x.clock_mhz:g} MHz, {x.baud} baud, flashed by {x.programmer}"
            for x in list_boards()
        }
    )


@command.command()
@model_options
@click.option(
    "--board",
    metavar="NAME|FILE.py",
    required=True,
    help="One of `isoweight board list`, or a Python file that describes a board.",
)
@_build_options
@click.option("-o", "--output", metavar="FILE", help="Copy the bitstream here.")
@run_options.as_json
def build(board: str, as_json: bool, **options: Any) -> None:
    """Build a model's bitstream. It serves any probabilities and mission time."""
    made = _build(options, board)
    if as_json:
        click.echo(json.dumps(made.to_dict(), indent=2))
        return
    rows = {
        "Bitstream": made.bitstream,
        "Clock": f"{made.clock_mhz:g} MHz (post-route Fmax {made.fmax_mhz:.1f} MHz)",
        "UART": f"{made.baud} baud",
        "Cores": ", ".join(
            f"{x} up to weight {made.delay_weight}" if x == "delay" else x for x in made.cores
        ),
        "Lanes": f"{made.lanes}: {made.vectors_per_second:.3g} masks a second on the chip",
    }
    if made.collapsed:
        rows["Holds"] = f"the model's hard part, which has {made.components} inputs"
    for cell, usage in made.utilisation.items():
        used, available = usage["used"], usage["available"]
        rows[cell] = f"{used:,} of {available:,} ({used / available:.0%})"
    _rows(rows)


@_model_optional
@command.command()
@model_options
@click.option("--board", metavar="NAME|FILE.py", help="[default: the one built for last]")
@click.option("--port", metavar="PORT|SERIAL", help="Which board, if several are attached.")
@_build_options
@click.option("--dry-run", is_flag=True, help="Print the programmer's command, and don't run it.")
def flash(board: str | None, port: str | None, dry_run: bool, **options: Any) -> None:
    """Load the last build onto its board.

    Given a MODEL, load that model's build instead. A .bin, .bit or .fs file is loaded as it is.
    """
    from isoweight import boards

    files, bitstream = options["models"], None
    if len(files) == 1 and Path(files[0]).suffix.lower() in _BITSTREAMS:
        bitstream = files[0]
    elif files and board is None:
        raise InputError("give --board, to say what to build for")
    elif files and board:
        bitstream = _build(options, board).bitstream
    ran = shlex.join(boards.flash(bitstream, board, port=port, dry_run=dry_run))
    click.echo(ran if dry_run else f"flashed by {ran}")


@command.command()
@model_options
@click.option("--listen", metavar="HOST:PORT", help="[default: a free port on 127.0.0.1]")
@click.option("--pty", is_flag=True, help="Serve on a pseudo-terminal instead.")
@click.option("--lanes", default=1, show_default=True, help="0 for streaming only.")
@_cores_option
@_collapse_option
def serve(
    listen: str | None, pty: bool, lanes: int, cores: Any, collapse: bool | None, **options: Any
) -> None:
    """Put the virtual board behind a real port, and print what to give to --source."""
    from isoweight import boards

    if pty and listen is not None:
        raise InputError("give --listen or --pty, not both")
    system = load_model(options)
    click.echo("starting the virtual board (its first start compiles it)", err=True)
    address = None if pty else "0" if listen is None else listen
    with boards.server(system, address, lanes=lanes, cores=cores, collapse=collapse) as server:
        with suppress(KeyboardInterrupt):
            click.echo(server.address)
            click.echo("serving until Ctrl-C", err=True)
            server.serve()


@_model_optional
@command.command()
@model_options
@click.option("--source", metavar="PORT|URL|auto|sim", required=True, help="What to test.")
@click.option("--seed", default=0, show_default=True, help="Chooses the masks to try.")
@run_options.as_json
def check(source: str, seed: int, as_json: bool, **options: Any) -> None:
    """Test a device and its link against the golden references.

    Give the MODEL that it was built for to test its lanes too.
    """
    from isoweight import boards

    found = boards.check(source, load_model(options) if options["models"] else None, seed=seed)
    if as_json:
        click.echo(json.dumps(found.to_dict(), indent=2))
    else:
        clock = f"{found.clock_mhz:g} MHz" if found.clock_mhz else "virtual"
        rows = {"device": f"{found.components} components, lanes {found.lanes}, {clock}"}
        if found.source != source:
            rows["port"] = found.source
        if found.structure:
            rows |= {"structure": found.structure, "lanes": "not tested: give the model"}
        rows |= {name: f"ok, {count:,} masks" for name, count in found.passed.items()}
        rows |= dict.fromkeys(found.failed, "FAILED")
        _rows(rows | {"link": f"{found.retries:,} replies had to be asked for again"})
    if found.failed:
        raise DeviceError(next(iter(found.failed.values())))
