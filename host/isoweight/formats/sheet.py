"""CSV as spreadsheets save it: any delimiter, title rows, blank rows and local number formats."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from isoweight.formats.quantities import QUANTITIES, decimal, law_from
from isoweight.formats.text import Place, Text
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.support.messages import listed, quoted

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_SYNONYMS = {
    "failureprobability": "q",
    "unreliability": "q",
    "unavailability": "q",
    "reliability": "p",
    "availability": "p",
    "failurerate": "rate",
    "lambda": "rate",
    "λ": "rate",
    "fits": "fit",
    "mttf": "mtbf",
}
_HOURS = r"(?:h|hr|hrs|hour|hours|ч)"
_UNITS = {
    "q": "%",
    "p": "%",
    "rate": rf"(?:failures?|1)?(?:/|per){_HOURS}|{_HOURS}\^?-1|h⁻¹",
    "fit": "fit",
    "mtbf": _HOURS,
}
_IN_HOURS = "rates are per hour, FIT per 1e9 hours, and MTBF in hours"
_OTHER_TIME = re.compile(r"\b(?:year|yr|month|week|day|minute|million|fpmh)s?\b|/[ya]\b", re.I)
_SCALED = re.compile(r"\bfits?\b|\bkh\b|\de[+-]?\d|10(?:\^|[⁻³⁶⁹])|\b1(?:,?000)+", re.I)
_OPEN_UNIT = re.compile(
    r"(.{1,40}?)[ ,_]*(?:[ ,_]in |[ ,_]|(?=/))"
    rf"((?:per[ _]|1?/)?(?:{_HOURS}|(?:year|yr|month|day)s?)|fit)",
    re.I,
)
_UNUSED = re.compile(r"mttr|mdt|repair|qty|quantity|missiontime|testinterval|weibull")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian digits and signs
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    place: Place
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    header: Row | None
    rows: list[Row]
    delimiter: str


def heading(cell: str) -> str:
    """A header cell without its case, spacing, punctuation or bracketed unit."""
    return re.sub(r"[\W_]", "", re.split(r"[(\[]", cell.translate(_NARROW))[0]).casefold()


def quantity_of(cell: str) -> str | None:
    return _law_heading(cell)[0]


def _law_heading(cell: str) -> tuple[str | None, str]:
    """The quantity and its unit, as in `MTBF (h)`, `MTBF, h` and `rate_per_hour`."""
    title, *bracketed = re.split(r"(?=[(\[%])", cell.translate(_NARROW))
    if parts := _OPEN_UNIT.fullmatch(title.strip()):
        title, bracketed = parts[1], [parts[2], *bracketed]
    name = _SYNONYMS.get(heading(title), heading(title))
    unit = re.sub(r"[\s_()\[\]]", "", "".join(bracketed)).casefold()
    return name if name in QUANTITIES else None, unit


def unused_figures(headings: Iterable[str], place: Place) -> list[str]:
    """A notice of the columns that their author would expect to change the answer."""
    unused = [cell for cell in headings if _UNUSED.match(heading(cell))]
    cause = "only q, p, rate, FIT or MTBF is read, for one component that is not repaired"
    return [f"{place}: no use is made of {listed(unused)}: {cause}"] if unused else []


def read_sheet(text: Text, is_header: Callable[[list[str]], bool], notices: list[str]) -> Sheet:
    """The rows under the first that `is_header` accepts, or all rows if it accepts none."""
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
    rows = list(_rows(text, delimiter, strict=True))
    header, body = rows[index], rows[index + 1 :]
    if index:
        notices.append(f"{header.place}: this is the header, so the rows above it are skipped")
    for row in body:
        if len(row.cells) > len(header.cells):
            hint = "; put a number with a comma in quotes" if delimiter == "," else ""
            raise row.place.error(
                f"{len(row.cells)} cells under a header of {len(header.cells)}{hint}"
            )
    return Sheet(header, [row for row in body if row.cells != header.cells], delimiter)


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
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(Place(text.file, line), cells)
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


class LawColumns:
    """The columns of a sheet that say how each row's component fails."""

    def __init__(self, header: Row, rows: Sequence[Row], delimiter: str) -> None:
        self.columns: dict[int, str] = {}
        self._percent: set[int] = set()
        self._delimiter = delimiter
        for column, cell in enumerate(header.cells):
            quantity, unit = _law_heading(cell)
            if heading(cell) in ("probability", "prob"):
                raise header.place.error(
                    f"{quoted(cell)} could mean either: call it q for failing, or p for working"
                )
            if quantity is None:
                continue
            if quantity == "rate" and unit == "fit":
                quantity = "fit"
            if unit and not re.fullmatch(_UNITS[quantity], unit):
                raise header.place.error(
                    f"the unit in {quoted(cell)} is not supported: {_IN_HOURS}"
                )
            if quantity in self.columns.values():
                raise header.place.error(f"there are two columns for {quantity}")
            self.columns[column] = quantity
            self._percent |= {column} if unit == "%" else set()
        self._unit_columns = [
            column
            for column, cell in enumerate(header.cells)
            if heading(cell).endswith(("unit", "units"))
        ]
        cells = (row.cell(column) for row in rows for column in self.columns)
        self._marks = {mark for cell in cells if (mark := _decimal_mark(_bare(cell)))}

    def law(self, row: Row) -> Law | None:
        hourly = any(row.cell(i) for i, x in self.columns.items() if x in ("rate", "mtbf"))
        for unit in map(row.cell, self._unit_columns):
            if _OTHER_TIME.search(unit) or (hourly and _SCALED.search(unit)):
                raise row.place.error(f"the unit {quoted(unit)} is not supported: {_IN_HOURS}")
        laws = {}
        for column, quantity in self.columns.items():
            if row.cell(column):
                try:
                    laws[quantity] = law_from(quantity, self._number(row, column))
                except InputError as error:
                    raise row.place.error(error.cause) from None
        if len(set(laws.values())) > 1:
            raise row.place.error(f"this row has {listed(laws)}, which differ: keep one")
        return next(iter(laws.values()), None)

    def _number(self, row: Row, column: int) -> Decimal:
        cell, quantity = row.cell(column), self.columns[column]
        if self._delimiter == "," and column + 1 not in self.columns:
            joined = f"{cell},{row.cell(column + 1)}"
            if re.fullmatch(r"0,\d+|\d,\d+[eE]-\d+|\d{1,3},0\d\d", joined):
                raise InputError(
                    f"{quoted(joined)} looks like one number: write it without a comma"
                )
        number = _bare(cell)
        mark = _decimal_mark(number)
        if _EITHER.fullmatch(number):
            mark = self._settle(number, quantity)
        if mark:
            number = number.replace("," if mark == "." else ".", "").replace(",", ".")
        try:
            sign, digits, exponent = decimal(number).as_tuple()
        except InputError:
            raise InputError(f"{quantity} must be a number, not {quoted(cell)}") from None
        percent = cell.endswith(("%", "％")) or column in self._percent
        if percent and quantity not in ("q", "p"):
            raise InputError(f"{quantity} cannot be a percentage, as {quoted(cell)} is")
        return Decimal((sign, digits, max(int(exponent), -(10**9)) - 2 * percent))

    def _settle(self, number: str, quantity: str) -> str:
        """The decimal mark for a number like 1,250, which may be a thousand times what it seems."""
        own = number[-4]
        if quantity in ("q", "p"):
            return own
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if own == "." and self._delimiter != ";" and not self._marks:
            return own
        raise InputError(
            f"{quoted(number)} could be {number.replace(own, '')} or a thousandth of that: "
            "write it without a thousands separator, or with another number of decimals"
        )


def _bare(cell: str) -> str:
    number = cell.translate(_NARROW).removesuffix("%").strip()
    if re.fullmatch(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?", number):
        return re.sub(r"[\s'’]", "", number)
    return number


def _decimal_mark(number: str) -> str:
    """The decimal mark that this number proves its file to use, if it proves one."""
    if _EITHER.fullmatch(number):
        return ""
    for mark, other in (".,", ",."):
        if re.fullmatch(_GROUPED.format(re.escape(other), re.escape(mark)), number):
            return mark
    marks = re.findall("[.,]", number)
    return marks[0] if len(marks) == 1 else ""
