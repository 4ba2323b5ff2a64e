"""The figures that can be stated of a component, shared by every format."""

import math
from decimal import Decimal
from typing import Any

from isoweight.formats.units import ARITHMETIC, FIT, Dimension, Unit, measured
from isoweight.formats.units import decimal as decimal
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Exponential, Fixed, Law

QUANTITIES = ("q", "p", "rate", "fit", "mtbf")
"""Each gives a failure law."""

STANDBY = ("spares", "active", "dormancy", "switching")
COUNTS = ("spares", "active")

DIMENSIONS: dict[str, Dimension] = {
    **dict.fromkeys(("rate", "fit"), "rate"),
    **dict.fromkeys(("mtbf", "mttr", "scale"), "time"),
    **dict.fromkeys(("q", "p", "coverage", "dormancy", "switching", "beta"), "probability"),
}
"""The figures that can have a unit."""


def own_unit(key: str) -> Unit | None:
    """The unit of a bare number, where that is not 1, one per hour or an hour."""
    return FIT if key == "fit" else None


def read_figure(key: str, written: str | Decimal) -> Any:
    """A number, or text such as "50 FIT", as `figure` gives it."""
    if key not in DIMENSIONS:
        return figure(key, decimal(str(written).strip()))
    if isinstance(written, Decimal) and key != "fit":
        return figure(key, written)
    return figure(key, measured(str(written), DIMENSIONS[key], own_unit(key)))


def figure(key: str, value: Decimal) -> Any:
    """A law for one of `QUANTITIES`, and otherwise a number. `value` is in the base unit."""
    if key in QUANTITIES:
        if key == "fit" and value < 0:
            raise InputError("fit must be 0 or more")
        return law_from("rate" if key == "fit" else key, value)
    if key in COUNTS:
        if not 0 <= value < 10**9 or value != int(value):
            raise InputError(f"{key} must be a whole number, 0 or more, not {value}")
        return int(value)
    if DIMENSIONS.get(key) == "probability":
        if not 0 <= value <= 1:
            raise InputError(f"{key} must be from 0 to 1, not {value}")
    elif value <= 0:
        raise InputError(f"{key} must be above 0, not {value}")
    return double(value)


def law_from(quantity: str, value: Decimal) -> Law:
    """The law for one of `QUANTITIES`. Rates are per hour, and an MTBF is in hours."""
    if not value.is_finite():
        raise InputError(f"{quantity} must be a finite number, not {value}")
    if quantity in ("q", "p"):
        if not 0 <= value <= 1:
            hint = " (a percentage needs its %)" * (quantity == "p" and 50 < value <= 100)
            raise InputError(f"{quantity} must be from 0 to 1, not {value}{hint}")
        # 1 − p in doubles would keep only four digits of 1e-12.
        rest = ARITHMETIC.subtract(1, value)
        q, p = (value, rest) if quantity == "q" else (rest, value)
        return Fixed(double(q), float(p))
    if value < 0 or (quantity == "mtbf" and value == 0):
        bound = "above 0" if quantity == "mtbf" else "0 or more"
        raise InputError(f"{quantity} must be {bound}, not {value}")
    if quantity == "fit":
        value = ARITHMETIC.scaleb(value, -9)
    return Exponential(double(ARITHMETIC.divide(1, value) if quantity == "mtbf" else value))


def double(value: Decimal) -> float:
    if value and not 0 < abs(float(value)) < math.inf:
        raise InputError(f"{value:.6} is beyond the range of double precision")
    return float(value) + 0.0  # which turns −0 into 0
