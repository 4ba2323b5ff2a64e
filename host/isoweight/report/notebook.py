"""A document as a fragment of HTML for a notebook's cell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from isoweight.core.display import Displayed, attributes, brief
from isoweight.core.figure import Figure
from isoweight.report.document import Cell, Column, Document, Fact, Section, Table
from isoweight.report.page import rendered

_ROWS = 20


def view(shown: Document, notices: Sequence[str] = ()) -> str:
    """Long tables are cut short, and the result's `notices` stand with the warnings."""

    def short(table: Table) -> Table:
        return replace(table, shown=min(table.shown or _ROWS, _ROWS))

    sections = [replace(x, tables=list(map(short, x.tables))) for x in shown.sections]
    warnings = list(dict.fromkeys([*shown.warnings, *notices]))
    return rendered("notebook.html", replace(shown, sections=sections, warnings=warnings))


def document(result: Displayed) -> Document:
    """For a result that has no document of its own: its attributes, and then its tables."""
    tables = {name: rows for name, rows in result._tables().items() if rows}
    facts = [
        Fact(_label(name), _cell(value))
        for name, value in attributes(result).items()
        if name not in (*tables, "notices") and value is not None and value != ()
    ]
    sections = []
    for name, rows in tables.items():
        columns = [Column(_label(key)) for key in rows[0]]
        cells = [[_cell(row.get(key)) for key in rows[0]] for row in rows]
        sections.append(Section(_label(name), tables=[Table(name, columns, cells)]))
    return Document(type(result).__name__, "", facts, sections)


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, frozenset):
        value = tuple(sorted(value))
    if value is None or isinstance(value, str | int | float | Figure):
        return value
    if isinstance(value, tuple) and all(isinstance(item, str | int) for item in value):
        more = f" and {len(value) - _ROWS:,} more" * (len(value) > _ROWS)
        return ", ".join(map(str, value[:_ROWS])) + more
    return brief(value)
