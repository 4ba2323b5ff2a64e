"""The command line: a thin layer over the Python API."""

import gc
import importlib
import os
import sys
from importlib.util import find_spec
from typing import Any

import click

from isoweight.cli import commands
from isoweight.cli.streams import OutputError, guarded_streams
from isoweight.cli.termination import terminable
from isoweight_models.errors import InputError, IsoweightError
from isoweight_models.support.messages import naming_flags


class _Commands(click.Group):
    """Finds subcommands in `commands`, imports only the one asked for, and words its errors."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        import pkgutil

        return sorted(m.name.replace("_", "-") for m in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = f"{commands.__name__}.{cmd_name.replace('-', '_')}"
        if "_" in cmd_name or not cmd_name.replace("-", "").isalpha() or not find_spec(name):
            return None
        return importlib.import_module(name).command

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """As a process of its own, whose start and end are most of an easy run."""
        # Our matrices are small, and starting BLAS's threads doubles the cost of importing NumPy.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        gc.set_threshold(100_000)
        try:
            return super().__call__(*args, **kwargs)
        finally:
            gc.freeze()  # so that exiting doesn't search all that was loaded for garbage

    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            with guarded_streams():
                return super().main(*args, **kwargs)
        except OutputError as error:  # from --help, or from the last flush
            sys.exit(f"error: {error}")

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with naming_flags(), terminable():
                return super().invoke(ctx)
        except IsoweightError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except BrokenPipeError:
            ctx.exit(0)  # the reader (`head`, say) has all it wants


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="To begin, run `isoweight example`, which lists models to try.",
)
@click.version_option(package_name="isoweight")
def main() -> None:
    """The probability that a fault-tolerant system fails, with an error bar you can trust."""
