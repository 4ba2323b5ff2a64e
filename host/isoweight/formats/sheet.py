"""Rows under a header, as spreadsheets save them: any delimiter, title rows and blank rows."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from isoweight.formats.headings import figure_heading
from isoweight.formats.text import Place, Text, Workbook
from isoweight.formats.units import pieces, unit_in_prose, unit_of
from isoweight_models.support.messages import listed, quoted

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_LEAST_FIT = 0.01


class Row(NamedTuple):
    """`width` also counts the empty cells at the end, which `cells` leaves out."""

    place: Place
    cells: list[str]
    width: int = 0

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    header: Row | None
    rows: list[Row]
    delimiter: str


def read_sheet(text: Text, is_header: Callable[[list[str]], bool], notices: list[str]) -> Sheet:
    """The rows under the first that `is_header` accepts, or all rows if it accepts none."""
    if isinstance(text, Workbook):
        return _from_workbook(text, is_header, notices)
    declared = re.match(r'\s*"?sep=([^\n"])"?[,;\t]*\n', text.content, re.I)
    heads = {}
    for delimiter in declared[1] if declared else _DELIMITERS:
        heads[delimiter] = list(islice(_rows(text, delimiter, strict=False), _TITLE_ROWS))
    found = [
        (row.place.line or 0, -len(row.cells), delimiter, index)
        for delimiter, head in heads.items()
        for index, row in enumerate(head)
        if is_header(row.cells)
    ]
    if not found:
        # Decimal commas split rows too, so the comma is the last resort.
        def split_rows(delimiter: str) -> tuple[int, bool]:
            return sum(len(row.cells) > 1 for row in heads[delimiter]), delimiter != ","

        delimiter = max(heads, key=split_rows)
        return Sheet(None, list(_rows(text, delimiter, strict=True)), delimiter)
    _, _, delimiter, index = min(found)
    return _under(list(_rows(text, delimiter, strict=True)), index, delimiter, notices)


def _from_workbook(
    book: Workbook, is_header: Callable[[list[str]], bool], notices: list[str]
) -> Sheet:
    """From the one sheet that has such a header."""
    sheets = {
        name: [Row(Place(f"{book.file}#{name}", line), x, len(x)) for line, x in rows]
        for name, rows in book.sheets.items()
        if rows
    }
    headers = {
        name: found
        for name, rows in sheets.items()
        if (found := [i for i, row in enumerate(rows[:_TITLE_ROWS]) if is_header(row.cells)])
    }
    choice = list(headers or sheets)
    if len(choice) > 1:
        raise book.place().error(
            f"the sheets {listed(choice)} could each be meant: "
            f"name one, as in {quoted(f'{book.file}#{choice[0]}')}"
        )
    rows = sheets[choice[0]]
    if len(sheets) > 1:
        notices.append(f"{book.file}: of its sheets, only {quoted(choice[0])} is read")
    if not headers:
        return Sheet(None, rows, "")
    index = headers[choice[0]][0]
    width = max(len(row.cells) for row in rows[index:])
    rows[index] = rows[index]._replace(cells=[rows[index].cell(i) for i in range(width)])
    return _under(rows, index, "", notices)


def _under(rows: list[Row], index: int, delimiter: str, notices: list[str]) -> Sheet:
    header = rows[index]
    titles = _without_blanks(header.cells)
    body = [row for row in rows[index + 1 :] if row.cells != titles]
    if index:
        unit = unit_in_prose(" ".join(cell for row in rows[:index] for cell in row.cells))
        lost = f", {quoted(unit)} with them: a unit goes in a heading" if unit else ""
        notices.append(
            f"{header.place}: this is the header, so the rows above it are skipped{lost}"
        )
    if delimiter == ",":
        header = _rejoined(header, body)
    for row in body:
        if len(row.cells) > len(header.cells):
            hint = "; put a number with a comma in quotes" if delimiter == "," else ""
            raise row.place.error(
                f"{len(row.cells)} cells under a header of {len(header.cells)}{hint}"
            )
    if body and _is_units(body[0], header):
        cells = [_with_unit(x, body[0].cell(i).strip("-–—")) for i, x in enumerate(header.cells)]
        header, body = header._replace(cells=cells), body[1:]
    return Sheet(header, body, delimiter)


def _without_blanks(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _is_units(row: Row, header: Row) -> bool:
    """Whether this is a second line of the header, with a unit under each figure's name."""
    filled = [(header.cell(i), x) for i, x in enumerate(row.cells) if x.strip("-–—")]
    figures = [cell for title, cell in filled if figure_heading(title)]
    if any(_is_number(cell) for _, cell in filled) or not all(map(unit_of, figures)):
        return False
    # Other columns may have units too, such as km, but then the row has no name.
    return len(figures) == len(filled) or (bool(figures) and not row.cell(0))


def _with_unit(title: str, unit: str) -> str:
    found = figure_heading(title)
    return f"{title} ({unit})" if unit and found and found.unit != unit_of(unit) else title


def _is_number(cell: str) -> bool:
    written = pieces(cell)
    return written is not None and not written.unit


def _rejoined(header: Row, rows: list[Row]) -> Row:
    """`MTBF, years` is one heading that a comma has split, unless the rows have a cell for each."""
    cells, width = list(header.cells), header.width
    widest = max((row.width for row in rows), default=0)
    for column in range(len(cells) - 1, 0, -1):
        title, unit = cells[column - 1 : column + 1]
        alone, joined = figure_heading(title), figure_heading(f"{title}, {unit}")
        if not (alone and not alone.unit_text and unit and joined and joined.unit):
            continue
        empty = not any(row.cell(column) for row in rows)
        if figure_heading(unit):
            # `rate,FIT` can also be two columns, of which the rows leave out the second.
            figures = (pieces(row.cell(column - 1)) for row in rows)
            if widest < width and any(x and _is_large(x.digits, x.exponent) for x in figures):
                raise header.place.error(
                    f"{quoted(f'{title},{unit}')} could be one heading or two: "
                    f"write {quoted(f'{title} ({unit})')}, or give each row a cell for both"
                )
        elif widest < width:
            cells[column - 1 : column + 1] = [f"{title}, {unit}"]
            width -= 1
        elif empty:
            cells[column - 1 : column + 1] = [f"{title}, {unit}", ""]
    return Row(header.place, cells, width)


def _is_large(digits: str, exponent: str) -> bool:
    try:
        return float(f"{digits}e{exponent or 0}") >= _LEAST_FIT
    except ValueError:
        return True


def _rows(text: Text, delimiter: str, strict: bool) -> Iterator[Row]:
    lines = ("\n" if _is_comment(line) else line for line in io.StringIO(text.content))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = 1
    try:
        for raw in reader:
            # An unclosed quote swallows the rest of the file into one cell.
            if strict and reader.line_num > line and _unclosed(text, line, reader.line_num):
                raise Place(text.file, line).error("a quote is opened and never closed")
            cells = [cell.replace("\u200b", "").replace("\ufeff", "").strip() for cell in raw]
            if cells := _without_blanks(cells):
                yield Row(Place(text.file, line), cells, len(raw))
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise Place(text.file, line).error(f"not valid CSV: {error}") from None


def _is_comment(line: str) -> bool:
    return bool(re.match(r'#(?:[ #]|$)|\s*"?(?i:sep)=."?[,;\t]*$', line))


def _unclosed(text: Text, first: int, last: int) -> bool:
    if last < text.content.count("\n"):
        return False
    return text.content.split("\n", first - 1)[-1].count('"') % 2 == 1
