"""The ways to state how a component fails, shared by every format."""

import math
from decimal import Decimal

from isoweight.formats.units import ARITHMETIC
from isoweight.formats.units import decimal as decimal
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Exponential, Fixed, Law

QUANTITIES = ("q", "p", "rate", "fit", "mtbf")


def law_from(quantity: str, value: Decimal) -> Law:
    """The law for one of `QUANTITIES`. Rates are per hour, and an MTBF is in hours."""
    if not value.is_finite():
        raise InputError(f"{quantity} must be a finite number, not {value}")
    if quantity in ("q", "p"):
        if not 0 <= value <= 1:
            raise InputError(f"{quantity} must be from 0 to 1, not {value}")
        # 1 − p in doubles would keep only four digits of 1e-12.
        return Fixed(double(value if quantity == "q" else ARITHMETIC.subtract(1, value)))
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
