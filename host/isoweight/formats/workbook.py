"""The cells of an .xlsx workbook, read by openpyxl."""

import io
import re
import unicodedata
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from decimal import Decimal
from typing import Any

from isoweight.formats.units import Typed, unit_of
from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import listed, unknown

Rows = list[tuple[int, list[str]]]

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)["']""")


def read_sheets(data: bytes, only: str | None, file: str, notices: list[str]) -> dict[str, Rows]:
    """The visible sheets, or `only` the one named."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            _check(archive)
            # openpyxl warns of styles and extensions that it would lose if it saved the file.
            warnings.simplefilter("ignore")
            sheets, hidden = _Reader(data, archive).sheets(only)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"not a valid workbook: {cause!r}; save it as CSV") from None
    if not any(sheets.values()):
        raise InputError("the workbook is empty")
    if hidden:
        notices.append(f"{file}: hidden sheets are not read: {listed(hidden)}")
    return sheets


def _check(archive: zipfile.ZipFile) -> None:
    # zipfile gives no more of a member than the size that is declared here.
    if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
        raise InputError(f"unpacked, it is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    names = archive.namelist()
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("of workbooks, only .xlsx is read: save it as that, or as CSV")
    if "[Content_Types].xml" not in names:
        raise InputError("this is a zip archive: unpack it")


class _Reader:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        from openpyxl import load_workbook

        self._archive = archive
        self._cells = 0
        # A formula's stored result is in the first. The second tells one with none from a blank.
        self._values, self._formulas = (
            load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
            for results in (True, False)
        )

    def sheets(self, only: str | None) -> tuple[dict[str, Rows], list[str]]:
        states = {sheet.title: sheet.sheet_state for sheet in self._values.worksheets}
        if only is not None:
            if only not in states:
                raise InputError(unknown("sheet", only, states))
            return {only: self._rows(only)}, []
        hidden = [name for name, state in states.items() if state != "visible"]
        return {name: self._rows(name) for name in states if name not in hidden}, hidden

    def _rows(self, name: str) -> Rows:
        values, formulas = self._values[name], self._formulas[name]
        source = self._archive.read(values._worksheet_path)
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # some programs declare too few rows, and the rest would go
        has_formulas = re.search(rb"<(\w+:)?f[ >/]", source)
        written = formulas.iter_rows(values_only=True) if has_formulas else None
        rows = []
        for number, row in enumerate(values.iter_rows(), 1):
            self._count(len(row) or 1)
            cells = list(map(_text, row))
            for column, formula in enumerate(next(written) if written else ()):
                if (
                    formula is not None
                    and row[column].value is None
                    and row[column].data_type == "n"
                ):
                    cells[column] = "a formula that was never calculated"
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((number, cells))
        self._fill_merged(rows, source)
        return rows

    def _fill_merged(self, rows: Rows, source: bytes) -> None:
        """A cell that is merged over several rows holds for each of them."""
        from openpyxl.utils import column_index_from_string

        numbers = [number for number, _ in rows]
        for letters, first, last in _MERGED.findall(source):
            column = column_index_from_string(letters.decode()) - 1
            start, end = bisect_left(numbers, int(first)), bisect_right(numbers, int(last))
            if start < end and numbers[start] == int(first) and column < len(rows[start][1]):
                for _, cells in rows[start + 1 : end]:
                    self._count(1 + max(0, column - len(cells)))
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = rows[start][1][column]

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.CELLS:
            raise InputError(f"more cells than the limit of {limits.CELLS:,}")


def _text(cell: Any) -> str:
    """As the sheet shows it, but with every digit."""
    value = cell.value
    if type(value) not in (int, float):
        text = "" if value is None else str(value).replace("\u200b", "").strip()
        return unicodedata.normalize("NFC", text)
    # A spreadsheet keeps 15 digits, and those beyond are the noise of its arithmetic.
    number = f"{value:.15g}"
    shown = cell.number_format.split(";")[0]
    literal = r'"([^"]*)"|\\(.)'
    if "%" in re.sub(literal, "", shown):
        return Typed(f"{Decimal(number).scaleb(2)}%")
    unit = "".join(map("".join, re.findall(literal, shown))).strip()
    return Typed(f"{number} {unit}" if unit_of(unit) else number)
