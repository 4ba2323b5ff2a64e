"""The columns of a sheet that hold a component's figures, in whatever units and number format."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from isoweight.formats.headings import Heading, figure_heading, heading, narrowed, units_heading
from isoweight.formats.quantities import DIMENSIONS, QUANTITIES, STANDBY, figure, own_unit
from isoweight.formats.request import Stated
from isoweight.formats.sheet import Row
from isoweight.formats.units import FIT, Typed, Unit, Written, converted, pieces, unit_for, unit_of
from isoweight.formats.unread import Unread
from isoweight_models.errors import InputError
from isoweight_models.support.messages import listed, quoted
from isoweight_models.systems.design import FACTORS

_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_BLANK = {"", "-", "–", "—", "n/a", "na", "#n/a", "nan", "none", "null"}
_MEASURE = re.compile(r"year|month|week|day|hour|minute|million|cycle|demand|per\b|/|\bkm\b", re.I)
_HOUR = Unit("time", Fraction(1))


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANK


class FigureColumns:
    """`columns` are those with figures, and `units` those that give units for them."""

    def __init__(self, header: Row, rows: Sequence[Row], delimiter: str) -> None:
        self.columns = _figure_columns(header)
        self.units = _unit_columns(header, rows, self.columns)
        self._header, self._rows, self._delimiter = header, rows, delimiter
        cells = (row.cell(column) for row in rows for column in self.columns)
        written = (pieces(narrowed(cell)) for cell in cells if type(cell) is not Typed)
        self._marks = {mark for x in written if x and (mark := _decimal_mark(x.digits))}
        self._filled: dict[int, bool] = {}

    @property
    def laws(self) -> list[str]:
        return [found.key for found in self.columns.values() if found.key in QUANTITIES]

    def note_unread(self, unread: Unread, *used: int | None) -> None:
        for column, title in enumerate(self._header.cells):
            if column not in (*self.columns, *self.units, *used):
                cells = [row.cell(column) for row in self._rows]
                if not title and not column and all(map(str.isdecimal, cells)):
                    continue  # the index that pandas writes
                for cell in filter(None, cells):
                    unread.note(title or f"column {column + 1}", cell, self._header.place)

    def stated(self, row: Row) -> Stated:
        try:
            return self._stated(row)
        except InputError as error:
            raise row.place.error(error.cause) from None

    def _stated(self, row: Row) -> Stated:
        filled = {i: x for i, x in self.columns.items() if not is_blank(row.cell(i))}
        units = self._units(row, filled)
        laws = []
        traits: dict[str, Any] = {}
        for column, (key, _) in filled.items():
            cell = row.cell(column)
            if key == "group":
                traits[key] = cell
            elif key in ("mgl", "alpha"):
                traits[key] = tuple(self._factor(key, x) for x in re.split(r"[\s;/]+|, ", cell))
            else:
                self._refuse_split_number(row, column)
                read, value = self._figure(key, cell, units[column])
                if read in QUANTITIES:
                    laws.append((key, value))
                else:
                    traits[key] = value
        if len({law for _, law in laws}) > 1:
            raise InputError(f"this row has {listed([x for x, _ in laws])}, which differ: keep one")
        return Stated(laws[0][1] if laws else None, row.place, traits)

    def _units(self, row: Row, filled: dict[int, Heading]) -> dict[int, list[str]]:
        """What the heading and the columns of units say of each figure in this row."""
        units = {column: [x.unit_text] if x.unit_text else [] for column, x in filled.items()}
        for source, owner in self.units.items():
            text = row.cell(source)
            if is_blank(text):
                continue
            unit = unit_of(text)
            if owner:
                takers = [i for i, x in filled.items() if x.key == owner]
            else:
                laws = [i for i, x in filled.items() if x.key in QUANTITIES]
                fit = [i for i, x in filled.items() if unit and _fits(unit, x.key)]
                takers = [i for i in laws if i in fit] or fit or ([] if unit == _HOUR else laws)
                for column in set(fit).difference(takers):
                    own = units[column] or filled[column].key in self.units.values()
                    if not own and unit != _HOUR and DIMENSIONS[filled[column].key] == "time":
                        title = self._header.cells[column]
                        raise InputError(
                            f"{quoted(text)} may or may not be the unit of {quoted(title)} too: "
                            f"give that its own, as in {quoted(title + ' (h)')}"
                        )
            for column in takers:
                if not (unit == _HOUR and DIMENSIONS.get(filled[column].key) == "rate"):
                    units[column].append(text)
        return units

    def _figure(self, key: str, cell: str, units: list[str]) -> tuple[str, Any]:
        """The figure, and what it turned out to be: a rate "per demand" is a probability."""
        written = pieces(narrowed(cell))
        if written is None or (written.unit and key not in DIMENSIONS):
            raise InputError(f"{key} must be a number, not {quoted(cell)}")
        digits = written.digits if type(cell) is Typed else self._digits(written, key)
        try:
            number = written.number(digits)
        except InputError:
            raise InputError(f"{key} must be a number, not {quoted(cell)}") from None
        if key not in DIMENSIONS:
            return key, figure(key, number)
        units = [*units, written.unit] if written.unit else units
        if key == "rate" and any("demand" in text.casefold() for text in units):
            key = "q"
        found = {unit_for(text, DIMENSIONS[key]): text for text in units}
        # A bare power of ten in the heading scales whatever unit a row has.
        scales = [unit for unit in found if unit.dimension is None]
        named = [unit for unit in found if unit.dimension is not None]
        if key == "fit" and not written.unit and any(unit != FIT for unit in named):
            raise InputError(f"this FIT is given the unit {listed(units)}: keep one")
        if len(named) > 1 or len(scales) > 1:
            raise InputError(f"{quoted(cell)} is given the units {listed(units)}: keep one")
        for unit in [*scales, *named] if named else [*scales, own_unit(key)]:
            number = converted(number, unit)
        return key, figure(key, number)

    def _factor(self, key: str, cell: str) -> float:
        try:
            return self._figure("beta", cell, [])[1]
        except InputError as error:
            raise InputError(error.cause.replace("beta", f"each {key} factor", 1)) from None

    def _digits(self, written: Written, key: str) -> str:
        """With a decimal point, and no separator of thousands."""
        digits = written.digits
        mark = _decimal_mark(digits)
        if _EITHER.fullmatch(digits):
            mark = digits[-4] if written.exponent else self._settle(digits, key)
        return digits.replace("," if mark == "." else ".", "").replace(",", ".") if mark else digits

    def _settle(self, number: str, key: str) -> str:
        """The decimal mark for a number like 1,250, which may be a thousand times what it seems."""
        own = number[-4]
        if DIMENSIONS.get(key) == "probability":
            return own
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if own == "." and self._delimiter != ";" and not self._marks:
            return own
        raise InputError(
            f"{quoted(number)} could be {number.replace(own, '')} or a thousandth of that: "
            "write it without a thousands separator, or with another number of decimals"
        )

    def _refuse_split_number(self, row: Row, column: int) -> None:
        """Between commas, `0,2` is two cells only if other rows show that the next has a use."""
        keys = (self.columns[i].key if i in self.columns else "" for i in (column, column + 1))
        if self._delimiter != "," or all(key in QUANTITIES for key in keys):
            return
        joined = f"{row.cell(column)},{row.cell(column + 1)}"
        if re.fullmatch(r"0,0\d+|\d{1,3},0\d\d", joined) or (
            _may_be_one(joined) and not self._has_own_data(column + 1)
        ):
            raise InputError(f"{quoted(joined)} looks like one number: write it without a comma")

    def _has_own_data(self, column: int) -> bool:
        if column not in self._filled:
            even = all(row.width == self._header.width for row in self._rows)
            pairs = ((row.cell(column - 1), row.cell(column)) for row in self._rows)
            self._filled[column] = even and any(
                re.search(r"[.eE]", left) and right for left, right in pairs
            )
        return self._filled[column]


def _may_be_one(joined: str) -> bool:
    return bool(re.fullmatch(r"0,\d+|\d,\d+[eE]-\d+", joined))


def _decimal_mark(number: str) -> str:
    """The decimal mark that this number proves its file to use, if it proves one."""
    if _EITHER.fullmatch(number):
        return ""
    for mark, other in (".,", ",."):
        if re.fullmatch(_GROUPED.format(re.escape(other), re.escape(mark)), number):
            return mark
    marks = re.findall("[.,]", number)
    return marks[0] if len(marks) == 1 else ""


def _fits(unit: Unit, key: str) -> bool:
    return key in DIMENSIONS and unit.fits(DIMENSIONS[key])


def _figure_columns(header: Row) -> dict[int, Heading]:
    columns = {i: x for i, cell in enumerate(header.cells) if (x := figure_heading(cell))}
    words = {column: heading(header.cells[column]) for column in columns}
    keys = {found.key for found in columns.values()}
    # Alone, "spares" may be the stock in a store, "active" a flag, and β a Weibull shape.
    standby = "spares" in keys and any(
        x.startswith("standby") or columns[i].key in ("dormancy", "switching")
        for i, x in words.items()
    )
    left_out = [*(() if standby else STANDBY), *(() if "group" in keys else FACTORS)]
    columns = {column: x for column, x in columns.items() if x.key not in left_out}
    seen = set()
    for column, cell in enumerate(header.cells):
        if heading(cell) in ("probability", "prob"):
            raise header.place.error(
                f"{quoted(cell)} could mean either: call it q for failing, or p for working"
            )
        if column not in columns:
            continue
        key, text = columns[column]
        if text and not (key == "rate" and "demand" in text.casefold()):
            try:
                if key not in DIMENSIONS:
                    raise InputError(f"{key} has no unit")
                unit_for(text, DIMENSIONS[key])
                if key == "mtbf" and heading(text.strip("([")) == "min":
                    raise InputError("that could be minutes or a minimum: spell it out")
            except InputError as error:
                raise header.place.error(f"in {quoted(cell)}, {error.cause}") from None
        same = key, columns[column].unit if key in QUANTITIES else None
        if same in seen:
            raise header.place.error(f"there are two columns for {key}")
        seen.add(same)
    return columns


def _unit_columns(header: Row, rows: Sequence[Row], figures: dict[int, Heading]) -> dict[int, str]:
    """Each column of units, with the figure that it is for, or "" for whichever it suits."""
    keys = {found.key for found in figures.values()}
    units = {}
    for column, title in enumerate(header.cells):
        if column in figures or not keys:
            continue
        owner = units_heading(title)
        cells = {row.cell(column) for row in rows}
        cells = {cell for cell in cells if not is_blank(cell)}
        if owner is None:
            # Under any heading, nothing but units can only be units.
            if cells and all(len(x) > 2 and x[0] not in "0123456789" and unit_of(x) for x in cells):
                units[column] = ""
        elif owner in keys:
            units[column] = owner
        elif not owner and any(unit_of(cell) or _MEASURE.search(cell) for cell in cells):
            units[column] = ""
    # Where each figure is followed by its own, they may all have the same heading.
    unowned = [column for column, owner in units.items() if not owner]
    if len(unowned) > 1 and all(column - 1 in figures for column in unowned):
        units.update((column, figures[column - 1].key) for column in unowned)
    return units


def probability_in(cell: str, unit_text: str, row: Row, delimiter: str) -> float:
    """One cell, read as a column of q would read it."""
    columns = FigureColumns(row._replace(cells=[f"q {unit_text}"]), [], delimiter)
    law = columns.stated(row._replace(cells=[cell])).law
    if law is None:
        raise InputError(f"q must be a number, not {quoted(cell)}")
    return law.probability(0)
