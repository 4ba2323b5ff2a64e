"""Component tables: a sheet of names, each with its failure figures."""

import re

from isoweight.formats.columns import FigureColumns
from isoweight.formats.headings import figure_heading, heading, misspelling, quantity_of
from isoweight.formats.names import Ranges
from isoweight.formats.quantities import DIMENSIONS, QUANTITIES
from isoweight.formats.request import Stated
from isoweight.formats.sheet import Row, read_sheet
from isoweight.formats.text import Text
from isoweight.formats.units import unit_in_prose
from isoweight.formats.unread import Unread
from isoweight_models.errors import InputError
from isoweight_models.support.messages import listed, quoted

_NAMES = ("name", "componentname", "component", "basicevent", "event", "link", "node", "tag", "id")


def read_table(text: Text, notices: list[str], extra_rows: bool = False) -> dict[str, Stated]:
    """With `extra_rows`, a row keeps its fault, to be raised if the model needs the row."""
    header, rows, delimiter = read_sheet(text, _is_header, notices)
    if header is None:
        raise _no_header(text, rows)
    figures = FigureColumns(header, rows, delimiter)
    column = _name_column(header, figures)
    figures.units.pop(column, None)
    unread = Unread()
    figures.note_unread(unread, column)
    notices += [*unread.notices(), *units_in_comments(text, figures)]
    ranges = Ranges()
    table: dict[str, Stated] = {}
    for row in rows:
        cell = row.cell(column)
        if not cell:
            if extra_rows:
                continue
            raise row.place.error(f"this row has nothing under {quoted(header.cells[column])}")
        names = [cell]
        try:
            names = ranges.expand_if_pattern(cell)
            stated = figures.stated(row)
            if stated.law is None and not stated.traits:
                keys = figures.laws or [found.key for found in figures.columns.values()]
                raise InputError(f"{quoted(cell)} has no {' or '.join(keys)}")
        except InputError as error:
            stated = Stated(None, row.place, fault=error.cause)
        for name in names:
            if name in table:
                cause = f"{quoted(name)} is already on line {table[name].place.line}"
                table[name] = Stated(None, row.place, fault=cause)
            else:
                table[name] = stated
            if not extra_rows:
                table[name].check()
    if figures.laws and (kept := [x for x, row in table.items() if row.traits and not row.law]):
        notices.append(
            f"{table[kept[0]].place}: no {' or '.join(figures.laws)} is given for "
            f"{listed(kept, 5)}, so the model's own figure stands"
        )
    if not table:
        raise header.place.error("there are no rows under this header")
    return table


def units_in_comments(text: Text, figures: FigureColumns) -> list[str]:
    """A comment such as "# rates in FIT" is not read, though its author counts on it."""
    bare = any(
        DIMENSIONS.get(key) and key != "fit" and not unit for key, unit in figures.columns.values()
    )
    remarks = re.finditer(r"^#[ #].*", text.content, re.M) if bare and not figures.units else ()
    for remark in remarks:
        if unit := unit_in_prose(remark[0]):
            return [
                f"{text.place(remark.start())}: {quoted(unit)} is in a comment, which is not "
                "read: a unit goes in the heading, as in 'rate (FIT)'"
            ]
    return []


def is_table_header(cells: list[str]) -> bool:
    """Whether these headings leave no doubt: one is for names, and one for a figure."""
    keys = {found.key for found in map(figure_heading, cells) if found}
    telling = keys.intersection((*QUANTITIES, "mttr", "coverage", "group", "spares"))
    return bool(telling) and any(heading(cell) in _NAMES for cell in cells)


def _is_header(cells: list[str]) -> bool:
    if is_table_header(cells):
        return True
    quantities = sum(quantity_of(cell) is not None for cell in cells)
    # A title such as "Reliability, 2024" has a quantity in it too.
    worded = not any(cell[:1].isdigit() and not cell.startswith("1/") for cell in cells)
    return quantities > 0 and worded and not quantity_of(cells[0])


def _name_column(header: Row, figures: FigureColumns) -> int:
    if not figures.columns:
        raise header.place.error(
            "the table has no figure that is read: for a standby group, write 'standby spares'"
        )
    headings = [heading(cell) for cell in header.cells]
    for name in _NAMES:
        if headings.count(name) > 1:
            raise header.place.error(f"there are two columns called {name}")
        if name in headings:
            return headings.index(name)
    others = [column for column in range(len(headings)) if column not in figures.columns]
    if not others:
        raise header.place.error("the table needs a column of names")
    return next((column for column in others if headings[column]), others[0])


def _no_header(text: Text, rows: list[Row]) -> InputError:
    cause = "the table needs a header with a name column and one of q, p, rate, FIT or MTBF"
    row = next((row for row in rows if len(row.cells) > 1), None)
    if row is None:
        return (rows[0].place if rows else text.place(0)).error(cause)
    for cell in row.cells:
        if heading(cell) in ("probability", "prob"):
            return row.place.error(f"{cause}; call {quoted(cell)} q for failing, or p for working")
        if not quantity_of(cell) and (guess := misspelling(heading(cell), QUANTITIES)):
            return row.place.error(f"{cause}; is {quoted(cell)} meant to be {guess!r}?")
    return row.place.error(cause)
