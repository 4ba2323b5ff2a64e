"""The arguments that every command with a model shares."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from isoweight.cli import run_options
from isoweight.cli.quantity_types import Probability
from isoweight_models.support.messages import visible

if TYPE_CHECKING:
    from isoweight_models.systems.system import System

Command = TypeVar("Command", bound=Callable[..., Any])

_FLAGS: dict[str, dict[str, Any]] = {
    "top": {"metavar": "GATE", "help": "The gate or block to analyse, where there is a choice."},
    "terminals": {"metavar": "A,B", "help": "Network nodes that must stay joined.  [default: all]"},
    "q": {
        "metavar": "P",
        "type": Probability(),
        "help": "Failure probability of each component or link that has none of its own.",
    },
    "node_q": {
        "metavar": "P",
        "type": Probability(),
        "help": "The same for the nodes of a network.  [default: they never fail]",
    },
    "probabilities": {
        "metavar": "TABLE",
        "help": "Names with q, p, rate, FIT or MTBF, in CSV or .xlsx. It overrides the model.",
    },
    "extra_rows": {
        "is_flag": True,
        "help": "Pass over the table's rows for components that the model lacks.",
    },
}


def model_options(command: Command) -> Command:
    """Add MODEL... and the flags of `load`. Hand the command's keywords to `load_model`."""
    command = run_options.encoding(command)
    for name, settings in reversed(_FLAGS.items()):
        command = click.option(f"--{name.replace('_', '-')}", name, **settings)(command)
    models = click.argument(
        "models", metavar="MODEL...", nargs=-1, required=True, type=click.Path(readable=False)
    )
    return models(command)


def load_model(options: dict[str, Any]) -> System:
    """Take the keys of `model_options` out of `options`, load the system and show its notices."""
    from isoweight.formats import load

    given = {name: options.pop(name) for name in (*_FLAGS, "encoding")}
    system = load(*options.pop("models"), **given)
    if (time := click.get_current_context().params.get("time")) is not None:
        from isoweight.formats.plausibility import reviewed_at

        system = reviewed_at(system, time)
    show_notices(system.notices)
    return system


def load_models(options: dict[str, Any]) -> list[System]:
    """The same, where each file is a system of its own."""
    given = {name: options.pop(name) for name in (*_FLAGS, "encoding")}
    return [load_model({**given, "models": [path]}) for path in options.pop("models")]


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        click.echo(f"notice: {visible(notice)}", err=True)
