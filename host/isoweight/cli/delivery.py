"""Gives a result that has a `Document` of its own: printed, and written where it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from isoweight.report.document import Document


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
    ) -> None:
        """The page repeats `notices`. `in_full` makes a longer document for the files."""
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
                self._write(in_full() if in_full else document, notices)

    def _write(self, document: Document, notices: Sequence[str]) -> None:
        from isoweight.cli.studies import command_line
        from isoweight.report.document import Fact, Section
        from isoweight.report.export import export
        from isoweight.report.page import save_page

        again = Section("Repeating this", facts=[Fact("Command", command_line(), code=True)])
        sections, warnings = [*document.sections, again], [*document.warnings, *notices]
        document = replace(document, sections=sections, warnings=warnings)
        if self.folder is not None:
            export(document, self.folder)
        if self.page is not None:
            save_page(document, self.page)
