"""Tables as CSV files that a spreadsheet opens without running anything in them."""

import csv
import io
import math
import os
import unicodedata

from isoweight.core.figure import Figure
from isoweight.core.files import write_text
from isoweight.report.document import Cell, Table
from isoweight_models.support.messages import visible

_FORMULA = ("=", "+", "-", "@")


def csv_text(table: Table) -> str:
    """Every row, with every digit. A column with intervals is followed by their two ends."""
    spread = [
        any(isinstance(cell := row[i], Figure) and not cell.exact for row in table.rows)
        for i in range(len(table.columns))
    ]
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(
        _inert(column.heading + end)
        for column, wide in zip(table.columns, spread, strict=True)
        for end in (("", " low", " high") if wide else ("",))
    )
    for row in table.rows:
        writer.writerow(
            x for cell, wide in zip(row, spread, strict=True) for x in _cells(cell, wide)
        )
    return stream.getvalue()


def save_csv(table: Table, path: str | os.PathLike[str]) -> None:
    """UTF-8 with a byte-order mark, without which Excel garbles names that aren't ASCII."""
    write_text(path, "\ufeff" + csv_text(table))


def _cells(cell: Cell, wide: bool) -> list[str | float]:
    parts = tuple(cell) if isinstance(cell, Figure) else (cell,) * 3
    return [_plain(part) for part in parts[: 3 if wide else 1]]


def _plain(cell: str | float | None) -> str | float:
    if cell is None or isinstance(cell, str):
        return _inert(cell or "")
    if isinstance(cell, int):
        return cell
    if math.isfinite(cell):
        return float(cell)
    return "" if math.isnan(cell) else _inert(str(float(cell)))


def _inert(text: str) -> str:
    """An apostrophe goes before whatever a spreadsheet would take for a formula."""

    def guarded(part: str) -> str:
        bare = unicodedata.normalize("NFKC", part).lstrip(' "')
        return f"'{part}" if bare.startswith(_FORMULA) else part

    # Where semicolons separate cells, a spreadsheet ignores quotes that open in mid-cell.
    return ";".join(map(guarded, visible(text).split(";")))
