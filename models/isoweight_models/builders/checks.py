"""The checks that every builder makes of its arguments."""

from collections.abc import Iterable

from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Expr
from isoweight_models.support.messages import quoted


def whole(what: str, value: object, least: int, most: int | None = None) -> None:
    if type(value) is not int or value < least or (most is not None and value > most):
        bound = f"{least} or more" if most is None else f"from {least} to {most}"
        raise InputError(f"{what} must be a whole number, {bound}, not {value!r}")


def distinct(operands: Iterable[Expr]) -> None:
    """There is an operand, and none comes twice."""
    seen = set()
    for operand in operands:
        if operand in seen:
            raise InputError(f"{quoted(operand.abridged(80))} is listed twice")
        seen.add(operand)
    if not seen:
        raise InputError("the list of names is empty")


def within(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} is above the limit of {limit:,}")
