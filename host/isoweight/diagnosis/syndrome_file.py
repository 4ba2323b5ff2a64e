"""The syndrome file: a CSV of tests, each with its tester, the tested and the result."""

import os
import re
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import median

from isoweight.diagnosis.syndrome import Entry, Processors, Syndrome, named
from isoweight.formats.headings import heading
from isoweight.formats.sheet import Row, read_sheet
from isoweight.formats.text import Text, read_text_or_workbook
from isoweight.report.document import Column, Table
from isoweight.report.sheets import csv_text
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, quoted

FORMAT = 1

_STAMP = re.compile(r'^"?# *isoweight syndrome format +([^\s",;|]*)', re.I | re.M)
_COLUMNS = {
    "tester": ("tester", "from", "source"),
    "tested": ("tested", "testee", "to", "target"),
    "result": ("result", "outcome", "syndrome"),
}
_OUTCOMES: dict[str, bool | None] = {
    **dict.fromkeys(("pass", "passed", "ok", "good"), True),
    **dict.fromkeys(("fail", "failed", "faulty", "bad"), False),
    "": None,
}
_DIGIT = re.compile(r"([01])(?:[.,]0+)?")


def read_syndrome(
    path: str | os.PathLike[str],
    *,
    processors: Processors | None = None,
    encoding: str | None = None,
) -> Syndrome:
    """Read a syndrome file.

    Args:
        path: The file.
        processors: A count, or names and patterns. They set the order, and add those in no test.
        encoding: The code page, if the file isn't Unicode.

    Returns:
        The syndrome.

    Raises:
        InputError: The file or an argument is wrong.
    """
    declared = None if processors is None else named(processors)
    notices: list[str] = []
    text = read_text_or_workbook(Path(path), encoding, notices)
    _check_version(text)
    header, rows, _ = read_sheet(text, _is_header, notices)
    if header is None:
        raise text.place(0).error("a syndrome needs a header with tester, tested and result")
    columns = [_column(header, role) for role in _COLUMNS]
    if not rows and declared is None:
        raise header.place.error(
            f"there are no tests under this header: give {argument('processors')}"
        )
    entries = [_entry(row, columns) for row in rows]
    digits = next((row for row in rows if _DIGIT.fullmatch(_word(row.cell(columns[2])))), None)
    if digits is not None:
        notices.append(f"{digits.place}: as in the PMC model, 0 is read as pass and 1 as fail")
    if declared is None:
        notices += _strays(entries, rows)
    try:
        syndrome = Syndrome.of(entries, declared, [row.place for row in rows])
    except InputError as error:
        raise (error if error.file else text.place().error(error.cause)) from None
    return replace(syndrome, notices=tuple(notices))


def syndrome_text(syndrome: Syndrome) -> str:
    """What `read_syndrome` reads. Pending tests come last, with nothing under `result`."""
    names = syndrome.processors
    rows = [(names[u], names[v], "pass" if passed else "fail") for u, v, passed in syndrome.results]
    rows += [(names[u], names[v], "") for u, v in syndrome.pending]
    table = csv_text(Table("syndrome", list(map(Column, _COLUMNS)), rows))
    return f"# isoweight syndrome format {FORMAT}\r\n{table}"


def _strays(entries: list[Entry], rows: list[Row]) -> list[str]:
    """Where most processors are in several tests, one that is in just one may be a misspelling."""
    mentions = Counter(name for entry in entries for name in entry[:2])
    if median(mentions.values()) > 2:
        for entry, row in zip(entries, rows, strict=True):
            for name in (name for name in entry[:2] if mentions[name] == 1):
                return [f"{row.place}: {quoted(name)} is in no other test: is it misspelt?"]
    return []


def _check_version(text: Text) -> None:
    stamp = _STAMP.search(text.content)
    if stamp and stamp[1] != str(FORMAT):
        raise text.place(stamp.start()).error(
            f"this is syndrome format {quoted(stamp[1])}, and this isoweight reads format {FORMAT}"
        )


def _is_header(cells: list[str]) -> bool:
    headings = {heading(cell) for cell in cells}
    return sum(not headings.isdisjoint(names) for names in _COLUMNS.values()) > 1


def _column(header: Row, role: str) -> int:
    headings = [heading(cell) for cell in header.cells]
    for name in _COLUMNS[role]:
        if headings.count(name) > 1:
            raise header.place.error(f"there are two columns called {name}")
        if name in headings:
            return headings.index(name)
    raise header.place.error(f"this header has no column called {role}")


def _word(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold().rstrip(".")


def _entry(row: Row, columns: list[int]) -> Entry:
    tester, tested, result = map(row.cell, columns)
    for role, cell in (("tester", tester), ("tested", tested)):
        if not cell:
            raise row.place.error(f"this row has nothing under {role}")
    word = _word(result)
    if digit := _DIGIT.fullmatch(word):
        return tester, tested, digit[1] == "0"
    if word not in _OUTCOMES:
        raise row.place.error(
            f"a result is pass or 0, fail or 1, or empty if not yet run, not {quoted(result)}"
        )
    return tester, tested, _OUTCOMES[word]
