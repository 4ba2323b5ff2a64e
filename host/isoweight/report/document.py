"""A report as plain data: an answer, then sections of tables, plots and pictures.

Describe a result once as a `Document`. Then `terminal.show_document` prints it, `page.save_page`
writes it as one HTML file, and `export.export` writes its tables and plots to a folder. Every
string is plain text: each of those escapes it in its own way.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any, Literal, NamedTuple

from isoweight.core.figure import Figure
from isoweight_models.support.messages import visible

Cell = str | int | float | Figure | None


def number(value: float, digits: int = 4) -> str:
    """For people: whole numbers in full while they are short, and infinity by name."""
    if isinstance(value, int):
        return f"{value:,}" if abs(value) < 10**15 else f"{Decimal(value):.{digits - 1}e}"
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if 10**digits <= abs(value) < 1e7:
        return f"{float(f'{value:.{digits}g}'):,.0f}"
    return f"{value:.{digits - 1}e}" if 0 < abs(value) < 1e-3 else f"{value + 0.0:.{digits}g}"


def near_one(value: float) -> str:
    """A probability, with enough places to show its distance from 1."""
    if not 0.999 < value < 1:
        return number(value, 6)
    return f"{value:.{min(16, 3 - math.floor(math.log10(1 - value)))}f}"


def scientific(value: float) -> str:
    """For a column of probabilities, which is easier to read in one notation."""
    return f"{value:.3e}" if value and math.isfinite(value) else number(value)


def share(value: float) -> str:
    """A fraction as a percentage. One that is too small to matter is only said to be so."""
    if not math.isfinite(value):
        return number(value)
    if 0 < abs(value) < 1e-6:
        return "<0.0001%" if value > 0 else ">-0.0001%"
    if 0 < abs(value) < 1e-5:
        return f"{Decimal(f'{100 * value:.2g}'):f}%"
    return f"{number(100.0 * value, 3)}%"


def worded(cell: Cell, style: Callable[[Any], str] = number) -> tuple[str, str]:
    """A cell's text, and that of its interval if it has one."""
    if cell is None or isinstance(cell, str):
        return visible(cell or ""), ""
    if not isinstance(cell, Figure):
        return style(cell), ""
    if cell.exact:
        return style(cell.value), ""
    value = "" if math.isnan(cell.value) else style(cell.value)
    if style(cell.low) == value == style(cell.high):
        return value, ""
    return value, f"{_outwards(cell.low, -1, style)} to {_outwards(cell.high, 1, style)}"


def _outwards(end: float, side: int, style: Callable[[Any], str]) -> str:
    """The nearest text that is not inside the interval, so that what is shown still holds."""
    if isinstance(end, int) or not math.isfinite(end):
        return style(end)
    for digits in range(17, 0, -1):
        way = Context(digits, ROUND_CEILING if side > 0 else ROUND_FLOOR)
        text = style(float(way.create_decimal(repr(float(end)))))
        shown = re.match(r"(-?[\d.]+(?:e[-+]?\d+)?)(%?)", text.replace(",", ""))
        if not shown or side * (float(Decimal(shown[1]).scaleb(-2 * len(shown[2]))) - end) >= 0:
            return text
    return style(end)


class Column(NamedTuple):
    """`style` words the column's numbers for people. CSV files get every digit."""

    heading: str
    style: Callable[[Any], str] = number


@dataclass(frozen=True)
class Table:
    """`name` is its file's stem. People see the first `shown` rows, and a CSV file has them all."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    shown: int | None = None

    def is_text(self, column: int) -> bool:
        return any(isinstance(row[column], str) for row in self.rows)


@dataclass(frozen=True)
class Series:
    """One line, or one set of bars. A `Figure` among the `y` gets a band or a whisker."""

    label: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float | Figure]


@dataclass(frozen=True)
class Plot:
    """`name` is its file's stem, and `title` also serves those who can't see it.

    "lines" and "bars" have numbers for x. "ranking" has names, and draws horizontal bars from the
    top down. `levels` are labelled reference values of y, such as a target.
    """

    name: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    kind: Literal["lines", "bars", "ranking"] = "lines"
    log_x: bool = False
    log_y: bool = False
    y_percent: bool = False
    levels: Sequence[tuple[str, float]] = ()


@dataclass(frozen=True)
class Picture:
    """A finished SVG image. A page shows it as an image, so nothing in it can run.

    A phone shows `narrow` in its place, if there is one. Neither shrinks much: it scrolls.
    """

    name: str
    title: str
    svg: str
    narrow: str | None = None


class Fact(NamedTuple):
    """A labelled value. `code` sets it in a fixed-width font, for hashes and commands."""

    label: str
    value: Cell
    style: Callable[[Any], str] = number
    code: bool = False


@dataclass(frozen=True)
class Section:
    """Shown in this order: `text`, `facts`, `figures` side by side, `tables`."""

    title: str
    text: str = ""
    facts: Sequence[Fact] = ()
    figures: Sequence[Plot | Picture] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Document:
    """The first fact of `answer` is the headline. `warnings` stand next to it."""

    title: str
    subtitle: str
    answer: Sequence[Fact]
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
