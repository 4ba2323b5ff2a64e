"""Gives a result that has a `Document` of its own: printed, and written where it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from isoweight.report.document import Document, Fact


@dataclass(frozen=True)
class Delivery:
    as_json: bool
    page: str | None
    folder: str | None

    @classmethod
    def take(cls, options: dict[str, Any]) -> Delivery:
        """Take --json, --report and --export out of `options`, and check them before the run."""
        from isoweight.report.publishing import check_destinations

        delivery = cls(*(options.pop(name) for name in ("as_json", "report", "export")))
        check_destinations(delivery.page, delivery.folder)
        return delivery

    def give(
        self,
        to_json: Callable[[], str],
        document: Document,
        notices: Sequence[str],
        in_full: Callable[[], Document] | None = None,
        origin: Sequence[Fact] = (),
    ) -> None:
        """The page repeats `notices`, and gives `origin` beside the command.

        `in_full` makes another document for the files.
        """
        from isoweight.report.terminal import show_document

        try:
            if self.as_json:
                click.echo(to_json())
            else:
                show_document(document)
            for warning in document.warnings:
                click.echo(f"warning: {warning}", err=True)
        finally:  # even if the reader has left, as `head` does
            if self.page is not None or self.folder is not None:
                self._write(in_full() if in_full else document, notices, origin)

    def _write(self, document: Document, notices: Sequence[str], origin: Sequence[Fact]) -> None:
        from isoweight.cli.studies import command_line
        from isoweight.report.framing import completed, repeating
        from isoweight.report.publishing import publish

        again = repeating(command_line(), origin)
        publish(completed(document, notices, again), self.page, self.folder)
