"""Component tables: a CSV of names, each with q, p, rate, FIT or MTBF."""

from isoweight.formats.names import PATTERN, Ranges
from isoweight.formats.quantities import QUANTITIES
from isoweight.formats.request import StatedLaw
from isoweight.formats.sheet import (
    LawColumns,
    Row,
    heading,
    quantity_of,
    read_sheet,
    unused_figures,
)
from isoweight.formats.text import Text
from isoweight_models.errors import InputError
from isoweight_models.support.messages import nearest, quoted

_NAMES = ("name", "componentname", "component", "basicevent", "event", "link", "node", "tag", "id")


def read_table(text: Text, notices: list[str]) -> dict[str, StatedLaw]:
    header, rows, delimiter = read_sheet(text, _is_header, notices)
    if header is None:
        raise _no_header(text, rows)
    laws = LawColumns(header, rows, delimiter)
    column = _name_column(header, laws)
    notices += unused_figures(header.cells, header.place)
    ranges = Ranges()
    table: dict[str, StatedLaw] = {}
    for row in rows:
        cell, law = row.cell(column), laws.law(row)
        if not cell:
            raise row.place.error(f"this row has nothing under {quoted(header.cells[column])}")
        if law is None:
            raise row.place.error(f"{quoted(cell)} has no {' or '.join(laws.columns.values())}")
        try:
            names = ranges.expand(cell) if ".." in cell and PATTERN.fullmatch(cell) else [cell]
        except InputError as error:
            raise row.place.error(error.cause) from None
        for name in names:
            if name in table:
                raise row.place.error(f"{quoted(name)} is already on line {table[name].place.line}")
            table[name] = StatedLaw(law, row.place)
    if not table:
        raise header.place.error("there are no rows under this header")
    return table


def is_table_header(cells: list[str]) -> bool:
    """Whether these headings leave no doubt: one is for names, and one for a law."""
    return any(heading(cell) in _NAMES for cell in cells) and any(map(quantity_of, cells))


def _is_header(cells: list[str]) -> bool:
    if is_table_header(cells):
        return True
    quantities = sum(quantity_of(cell) is not None for cell in cells)
    # A title such as "Reliability, 2024" has a quantity in it too.
    worded = not any(cell[:1].isdigit() for cell in cells)
    return quantities > 0 and worded and not quantity_of(cells[0])


def _name_column(header: Row, laws: LawColumns) -> int:
    headings = [heading(cell) for cell in header.cells]
    for name in _NAMES:
        if headings.count(name) > 1:
            raise header.place.error(f"there are two columns called {name}")
        if name in headings:
            return headings.index(name)
    others = [column for column in range(len(headings)) if column not in laws.columns]
    return next((column for column in others if headings[column]), others[0])


def _no_header(text: Text, rows: list[Row]) -> InputError:
    cause = "the table needs a header with a name column and one of q, p, rate, FIT or MTBF"
    row = next((row for row in rows if len(row.cells) > 1), None)
    if row is None:
        return text.place(0).error(cause)
    for cell in row.cells:
        if heading(cell) in ("probability", "prob"):
            return row.place.error(f"{cause}; call {quoted(cell)} q for failing, or p for working")
        guess = None if heading(cell) in _NAMES or quantity_of(cell) else nearest(cell, QUANTITIES)
        if guess is not None:
            return row.place.error(f"{cause}; is {quoted(cell)} meant to be {guess!r}?")
    return row.place.error(cause)
