"""Gives a result: printed as JSON or as its `Document`, and written where it is asked for."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from isoweight.cli.streams import OutputError

if TYPE_CHECKING:
    from isoweight.report.document import Document, Fact, Section


@dataclass(frozen=True)
class Output:
    as_json: bool
    page: str | None = None
    folder: str | None = None

    @classmethod
    def take(cls, options: dict[str, Any]) -> Output:
        """Take --json, --report and --export out of `options`, and check them before the run."""
        output = cls(*(options.pop(name) for name in ("as_json", "report", "export")))
        if output.page is not None or output.folder is not None:
            from isoweight.report.publishing import check_destinations

            check_destinations(output.page, output.folder)
        return output

    def give(
        self,
        to_json: Callable[[], str],
        document: Document,
        notices: Sequence[str],
        in_full: Callable[[], Document] | None = None,
        origin: Sequence[Fact] = (),
        inputs: Callable[[], Sequence[Section]] = tuple,
    ) -> None:
        """The page repeats `notices`, adds `inputs`, and gives `origin` beside the command.

        `in_full` makes another document for the files.
        """

        def for_files() -> Document:
            from isoweight.presentation.framing import completed, repeating

            again = repeating(command_line(), origin)
            return completed(in_full() if in_full else document, notices, *inputs(), again)

        self.show(to_json, document, for_files)

    def show(
        self,
        to_json: Callable[[], str],
        document: Document | None,
        for_files: Callable[[], Document] | None = None,
    ) -> None:
        """Print the JSON or the document, and then write the files from `for_files` as it is.

        JSON with no warnings and no files needs no document.
        """
        try:
            try:
                self._print(to_json, document)
            except OutputError:  # the run may have taken hours
                with redirect_stdout(sys.stderr):
                    self._print(to_json, document)
                raise
            for warning in document.warnings if document else ():
                click.echo(f"warning: {warning}", err=True)
        finally:  # even if the reader has left, as `head` does
            if document and (self.page is not None or self.folder is not None):
                from isoweight.report.publishing import publish

                publish(for_files() if for_files else document, self.page, self.folder)

    def _print(self, to_json: Callable[[], str], document: Document | None) -> None:
        if self.as_json or document is None:
            click.echo(to_json())
        else:
            from isoweight.report.terminal import show_document

            show_document(document)
        sys.stdout.flush()


def command_line() -> str:
    """The command in hand, as a POSIX shell would take it."""
    context = click.get_current_context()
    files: list[str] = []
    flags: list[str] = []
    for parameter in context.command.params:
        name = parameter.name or ""
        value = context.params.get(name)
        if context.get_parameter_source(name) is not click.core.ParameterSource.COMMANDLINE:
            continue
        if isinstance(value, dict):
            value = tuple(f"{names}={figure}".removeprefix("=") for names, figure in value.items())
        for item in value if isinstance(value, tuple) else (value,):
            if isinstance(parameter, click.Argument):
                files.append(f"./{item}" if str(item).startswith("-") else str(item))
            else:
                flags += [parameter.opts[0], *([] if item is True else [str(item)])]
    return shlex.join(["isoweight", *_subcommands(context), *files, *flags])


def _subcommands(context: click.Context) -> list[str]:
    return [*_subcommands(context.parent), context.info_name or ""] if context.parent else []
