"""A document as text for a terminal. Plots, pictures and the sections' prose are left out."""

from collections.abc import Callable, Sequence
from typing import Any

from rich import box, table
from rich.console import Console, Group, RenderableType
from rich.text import Text

from isoweight.report.document import Cell, Document, Fact, Table, worded
from isoweight_models.support.messages import visible


def show_document(document: Document) -> None:
    """Print to standard output. The document's warnings are for the caller to show."""
    heading = Text.assemble((visible(document.title), "bold"), f": {visible(document.subtitle)}\n")
    parts: list[RenderableType] = [heading, _facts(document.answer)]
    for section in document.sections:
        if section.facts or section.tables:
            parts.append(Text(f"\n{visible(section.title)}", "bold"))
        if section.facts:
            parts.append(_facts(section.facts))
        for listed in section.tables:
            parts += _table(listed)
    _show(Group(*parts))


def _show(renderable: RenderableType) -> None:
    console = Console(highlight=False, markup=False)
    if not console.is_terminal:
        console.width = 200  # a file or a pipe has no right margin to fold numbers at
    with console.capture() as captured:
        console.print(renderable)
    lines = (line.rstrip() for line in captured.get().splitlines())
    print("\n".join(lines).rstrip())


def _text(cell: Cell, style: Callable[[Any], str], between: str) -> Text:
    value, interval = worded(cell, style)
    if not interval:
        return Text(value)
    return Text.assemble(value, between if value else "", (f"({interval})", "dim"))


def _facts(facts: Sequence[Fact]) -> table.Table:
    grid = table.Table.grid(padding=(0, 2))
    grid.add_column()
    grid.add_column(overflow="fold")
    for fact in facts:
        grid.add_row(Text(visible(fact.label)), _text(fact.value, fact.style, "  "))
    return grid


def _table(listed: Table) -> list[RenderableType]:
    grid = table.Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for i, column in enumerate(listed.columns):
        heading = Text(visible(column.heading))
        grid.add_column(heading, justify="left" if listed.is_text(i) else "right", overflow="fold")
    rows = listed.rows[: listed.shown]
    # Several intervals side by side would not fit, so then each goes under its value.
    between = "\n" if any(sum(bool(worded(x)[1]) for x in row) > 1 for row in rows) else " "
    for row in rows:
        grid.add_row(
            *(_text(x, c.style, between) for x, c in zip(row, listed.columns, strict=True))
        )
    parts: list[RenderableType] = [
        Text(f"\n{visible(listed.caption)}" * bool(listed.caption)),
        grid,
    ]
    if len(rows) < len(listed.rows):
        parts.append(Text(f"... and {len(listed.rows) - len(rows):,} more rows", "dim"))
    return parts
