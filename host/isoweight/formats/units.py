"""The one reader of quantities with units, for models, tables and flags."""

import re
import unicodedata
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from typing import Literal, NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.support.messages import quoted

Dimension = Literal["probability", "rate", "time"]

ARITHMETIC = Context(prec=60, traps=[])
"""Our own context, so that the caller's precision and traps change nothing."""


class Unit(NamedTuple):
    """`size` is in the base unit of its dimension: 1, one per hour, or an hour.

    A bare power of ten, as in the heading `λ (×10⁻⁶)`, has no dimension of its own.
    """

    dimension: Dimension | None
    size: Fraction

    def fits(self, dimension: Dimension) -> bool:
        return self.dimension == dimension or (self.dimension is None and dimension != "time")

    def of(self, number: Decimal) -> Decimal:
        if self.size == 1:
            return number
        scaled = ARITHMETIC.multiply(number, self.size.numerator)
        return ARITHMETIC.divide(scaled, self.size.denominator)


FIT = Unit("rate", Fraction(1, 10**9))

# "m" may be a minute or a month, and "год" is an hour in Ukrainian but a year in Russian.
_HOURS = {
    name: Fraction(size)
    for size, names in {
        "1/3600": "s sec secs second seconds",
        "1/60": "min mins minute minutes мин хв",
        "1": "h hr hrs hour hours fh flighthour flighthours ч час часа часов годин",
        "24": "d day days сут діб",
        "168": "wk week weeks",
        "730": "month months",
        "8760": "y yr yrs year years annum лет рік років",
    }.items()
    for name in names.split()
}
_MULTIPLES = {"": 1, "k": 10**3, "thousand": 10**3, "million": 10**6, "billion": 10**9}
_NAMED = {
    "%": Unit("probability", Fraction(1, 100)),
    "percent": Unit("probability", Fraction(1, 100)),
    "ppm": Unit("probability", Fraction(1, 10**6)),
    "fit": FIT,
    "fits": FIT,
    "fpmh": Unit("rate", Fraction(1, 10**6)),
}
_EXAMPLES = {
    "probability": "a probability is a plain number, or in %",
    "rate": "a rate is in FIT, /h, /y or per million hours",
    "time": "a time is in s, min, h, d or y",
}
_IN_PROSE = re.compile(
    r"\bFITs?\b|(?i:\bFPMH\b|\b(?:in|per) "
    r"(?:fits?\b|years?|days?|months?|million|percent|%|1e|10\S))"
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_POWER = r"(?:1?e|10\^)([+-]?\d{1,2})"
_SPAN = re.compile(rf"(?:{_POWER}|([1-9]\d{{0,11}})|(k|thousand|million|billion))?(\D+)")
_TEN_TO = r"10\s*(?:\^|\*\*|(?=-))\s*\(?([+-]?\d{1,9})\)?"
_QUANTITY = re.compile(
    r"([+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d|[.,]\d)[\d.,_]*)"
    rf"(?:[eE]([+-]?\d+)|\s*[×x*·⋅∙]\s*{_TEN_TO})?\s*(.*)",
    re.S,
)


def _plain(text: str) -> str:
    """With superscripts after a caret, and one form of each digit, space and minus sign."""
    if text.isascii():
        return text.strip()
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text))
    return re.sub("[−–‐]", "-", text).strip()


def unit_of(text: str) -> Unit | None:
    """The unit that this text spells, if it spells one."""
    if len(text) > 60:
        return None
    text = re.sub(r"(?<![a-zA-Z])M(?=\s*h)", "million", _plain(text))
    text = re.sub(r"[\s_()\[\]]|\.$|,(?=000)", "", text.casefold()).removeprefix("in")
    if text in _NAMED:
        return _NAMED[text]
    if (span := _span(text)) is not None:
        return Unit("time", span)
    scale = Fraction(1)
    if power := re.match(rf"[×x*·]?{_POWER}[×x*·]?", text):
        # `λ (×10⁶)` may mean that the figures were multiplied by it, or that they should be.
        if int(power[1]) >= 0:
            return None
        scale, text = Fraction(10) ** int(power[1]), text[power.end() :]
        if not text:
            return Unit(None, scale)
    if over := re.fullmatch(r"(failures?|f|1|%)?(?:/|per)(.+)", text):
        if over[2] == "demand":
            return Unit("probability", scale / (100 if over[1] == "%" else 1))
        span = _HOURS["y"] if over[2] == "a" else _span(over[2])
        scale /= 100 if over[1] == "%" else 1
    elif inverse := re.fullmatch(r"(.+?)\^?-1", text):
        span = _span(inverse[1])
    return None if span is None else Unit("rate", scale / span)


def unit_in_prose(text: str) -> str | None:
    """The words, as "in years", by which a title or a remark seems to give figures their unit."""
    found = _IN_PROSE.search(text)
    return found[0] if found else None


def _span(text: str) -> Fraction | None:
    """The hours in "h", "kh", "million hours" or "10^9 h"."""
    match = _SPAN.fullmatch(text)
    if match is None or match[4] not in _HOURS or (match[1] or "").startswith("-"):
        return None
    count = 10 ** int(match[1]) if match[1] else int(match[2] or _MULTIPLES[match[3] or ""])
    return count * _HOURS[match[4]]


def unit_for(text: str, dimension: Dimension) -> Unit:
    """The unit that this text must spell."""
    unit = unit_of(text)
    if unit is None:
        raise InputError(f"the unit {quoted(text)} is not known: {_EXAMPLES[dimension]}")
    if not unit.fits(dimension):
        raise InputError(f"{quoted(text)} is no unit of {dimension}: {_EXAMPLES[dimension]}")
    return unit


class Written(NamedTuple):
    """A quantity in pieces. `digits` still has its decimal mark and separators as written."""

    digits: str
    exponent: str
    unit: str

    def number(self, digits: str | None = None) -> Decimal:
        return decimal((digits or self.digits) + (self.exponent and f"e{self.exponent}"))


class Typed(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""


def pieces(text: str) -> Written | None:
    """Splits "1.5×10⁻⁶ /h". None if the text doesn't begin with a number."""
    match = _QUANTITY.fullmatch(re.sub(r"^(?=10\s*(?:\^|\*\*))", "1×", _plain(text)))
    # "1 2 h" is two numbers, and not 1 times the unit "2 h".
    if match is None or re.match(r"(?!1\s*/|1e|10\^)\d", match[4]):
        return None
    return Written(re.sub("[ '’]", "", match[1]), match[2] or match[3] or "", match[4])


def decimal(text: str) -> Decimal:
    """A finite number, with every digit that was written."""
    try:
        value = Decimal(text.replace("\N{MINUS SIGN}", "-"))
    except InvalidOperation:
        value = Decimal("nan")
    if not value.is_finite():
        raise InputError(f"{quoted(text)} is not a finite number")
    return value


def converted(number: Decimal, unit: Unit | None) -> Decimal:
    """In the base unit."""
    value = number if unit is None else unit.of(number)
    if number and not (value and value.is_finite()):
        raise InputError(f"{number:.6} is beyond the range of double precision")
    return value


def measured(text: str, dimension: Dimension, default: Unit | None = None) -> Decimal:
    """A quantity such as "50 FIT", in the base unit. A bare number is in the `default` unit."""
    written = pieces(text)
    if written is None:
        raise InputError(f"{quoted(text)} is not a finite number")
    if "," in written.digits:
        raise InputError(f"write {quoted(text)} with a decimal point, and no comma")
    unit = unit_for(written.unit, dimension) if written.unit else default
    return converted(written.number(), unit)


def hours(text: str | float) -> float:
    """A time such as "10 y", "90 min" or 1000, in hours.

    Raises:
        InputError: It is not a time, or it is negative.
    """
    value = float(measured(str(text), "time"))
    if not 0 <= value < float("inf"):
        raise InputError(f"a time must be finite and not negative, not {quoted(str(text))}")
    return value + 0.0
