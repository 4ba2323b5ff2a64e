"""Reads a CSV table of a circuit's inputs and their probabilities."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from isoweight.distortion.netlists.equations import Figures
from isoweight.formats.columns import probability_in
from isoweight.formats.headings import heading
from isoweight.formats.names import Ranges
from isoweight.formats.sheet import Row, read_sheet
from isoweight.formats.text import Text
from isoweight_models.errors import InputError
from isoweight_models.logic.netlist import KINDS, Signal
from isoweight_models.support.messages import nearest, quoted, unknown

_NAMES = ("input", "name", "signal")
_COLUMNS = {heading(key): key for key in ("one", *KINDS)} | {
    "sa0": "stuck_at_0",
    "sa1": "stuck_at_1",
    "inversion": "inverted",
}


def read_signals(text: Text, inputs: Sequence[str], notices: list[str]) -> Figures:
    header, rows, delimiter = read_sheet(text, _is_header, notices)
    if header is None:
        raise text.place(0).error(
            "the table needs a header with input, and one, stuck_at_0, stuck_at_1 or inverted"
        )
    columns = _columns(header, notices)
    named = next(i for i, cell in enumerate(header.cells) if heading(cell) in _NAMES)
    buses = defaultdict(list)
    for name in inputs:
        if bit := re.fullmatch(r"(.+)\[\d+\]", name):
            buses[bit[1]].append(name)
    spellings = {re.sub(r"[\[\]]", "", name): name for name in inputs} | {x: x for x in inputs}
    figures: Figures = {}
    lines: dict[str, int | None] = {}
    ranges = Ranges()
    for row in rows:
        cell = row.cell(named)
        try:
            if not cell:
                raise InputError(f"this row has nothing under {quoted(header.cells[named])}")
            if delimiter == ",":
                _refuse_decimal_commas([row.cell(i) for i in columns])
            own = {
                key: _probability(row, header.cells[i], row.cell(i), delimiter)
                for i, key in columns.items()
                if row.cell(i)
            }
            Signal(**own)
            names = [cell] if cell in spellings else buses.get(cell) or _expanded(cell, ranges)
            for name in names:
                if name not in spellings:
                    raise InputError(unknown("input", name, inputs))
                if (name := spellings[name]) in figures:
                    raise InputError(f"{quoted(name)} is already on line {lines[name]}")
                figures[name], lines[name] = own, row.place.line
        except InputError as error:
            raise row.place.error(error.cause) from None
    if not figures:
        raise header.place.error("there are no rows under this header")
    return figures


def _expanded(cell: str, ranges: Ranges) -> list[str]:
    """The names in `b[0..15]`, or in `b[15:0]` as Verilog has it."""
    if part := re.fullmatch(r"(.+)\[([0-9]{1,9}):([0-9]{1,9})\]", cell):
        low, high = sorted((int(part[2]), int(part[3])))
        cell = f"{part[1]}[{low}..{high}]"
    return ranges.expand_if_pattern(cell)


def _refuse_decimal_commas(cells: list[str]) -> None:
    """`0,001` across two columns would be read as a 0 and a 1."""
    for joined in map(",".join, pairwise(cells)):
        if re.fullmatch(r"0,0\d+", joined):
            raise InputError(f"{quoted(joined)} looks like one number: write it without a comma")


def _is_header(cells: list[str]) -> bool:
    headings = set(map(heading, cells))
    return not headings.isdisjoint(_NAMES) and not headings.isdisjoint(_COLUMNS)


def _columns(header: Row, notices: list[str]) -> dict[int, str]:
    columns: dict[int, str] = {}
    for i, cell in enumerate(header.cells):
        if key := _COLUMNS.get(heading(cell)):
            if key in columns.values():
                raise header.place.error(f"there are two columns for {key}")
            columns[i] = key
        elif guess := nearest(heading(cell), _COLUMNS, 0.7):
            raise header.place.error(f"is {quoted(cell)} meant to be {_COLUMNS[guess]!r}?")
        elif cell and heading(cell) not in _NAMES:
            notices.append(f"{header.place}: the column {quoted(cell)} is ignored")
    return columns


def _probability(row: Row, title: str, cell: str, delimiter: str) -> float:
    """Read as a component table reads q, with decimal commas and percentages."""
    unit = "".join(re.split(r"(?=[(\[%（％])", title)[1:])
    try:
        return probability_in(cell, unit, row, delimiter)
    except InputError as error:
        raise InputError(
            f"under {quoted(title)}: {error.cause.replace('q must', 'it must')}"
        ) from None
