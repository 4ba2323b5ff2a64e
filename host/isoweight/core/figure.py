"""A number with its interval."""

# A figure is a tuple whose operators are those of a number.
# mypy: disable-error-code="override"

from __future__ import annotations

import operator
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple


def _applied(operation: Callable[[Any, Any], Any], *operands: Any) -> Any:
    if not all(isinstance(x, Figure | Real) for x in operands):
        return NotImplemented
    return operation(*(x.value if isinstance(x, Figure) else x for x in operands))


def _compared(relation: Callable[[Any, Any], Any], figure: Figure, other: Any) -> Any:
    """Against a number the value decides. Between figures, the ends break a tie."""
    if isinstance(other, tuple):
        return relation(tuple(figure), tuple(other))
    return _applied(relation, figure, other)


class Figure(NamedTuple):
    """A number with its interval. The ends equal the value if it is exact.

    It unpacks as `value, low, high`. In arithmetic, comparisons, `float`, `round` and format
    strings it stands for its value, and the outcome is a plain number with no interval. To check a
    requirement, compare `high`.

    Attributes:
        value: The estimate. NaN where there is none, and only the ends are known.
        low: The interval's lower end.
        high: Its upper end.
    """

    value: float
    low: float
    high: float

    @classmethod
    def exactly(cls, value: float) -> Figure:
        """A figure whose ends are its value."""
        return cls(value, value, value)

    @property
    def exact(self) -> bool:
        """Whether the interval has no width."""
        return not self.low < self.high

    def __str__(self) -> str:
        spread = "" if self.exact else f" ({self.low:.4g} to {self.high:.4g})"
        return f"{self.value:.6g}{spread}"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __float__(self) -> float:
        return float(self.value)

    def __int__(self) -> int:
        return int(self.value)

    def __round__(self, digits: int | None = None) -> float:
        return round(self.value, digits)

    def __abs__(self) -> float:
        return abs(self.value)

    def __neg__(self) -> float:
        return -self.value

    def __hash__(self) -> int:
        return hash(self.value)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        """Without this, `numpy.log10(figure)` would give three numbers."""
        if method != "__call__":  # such as `numpy.max(figure)`, which is asked of all three
            plain = (tuple(x) if isinstance(x, Figure) else x for x in operands)
            return getattr(ufunc, method)(*plain, **options)
        return ufunc(*(x.value if isinstance(x, Figure) else x for x in operands), **options)

    def __eq__(self, other: object) -> bool:
        return _compared(operator.eq, self, other)

    def __ne__(self, other: object) -> bool:
        return _compared(operator.ne, self, other)

    def __lt__(self, other: Figure | float) -> bool:
        return _compared(operator.lt, self, other)

    def __le__(self, other: Figure | float) -> bool:
        return _compared(operator.le, self, other)

    def __gt__(self, other: Figure | float) -> bool:
        return _compared(operator.gt, self, other)

    def __ge__(self, other: Figure | float) -> bool:
        return _compared(operator.ge, self, other)

    def __add__(self, other: Figure | float) -> float:
        return _applied(operator.add, self, other)

    def __radd__(self, other: float) -> float:
        return _applied(operator.add, other, self)

    def __sub__(self, other: Figure | float) -> float:
        return _applied(operator.sub, self, other)

    def __rsub__(self, other: float) -> float:
        return _applied(operator.sub, other, self)

    def __mul__(self, other: Figure | float) -> float:
        return _applied(operator.mul, self, other)

    def __rmul__(self, other: float) -> float:
        return _applied(operator.mul, other, self)

    def __truediv__(self, other: Figure | float) -> float:
        return _applied(operator.truediv, self, other)

    def __rtruediv__(self, other: float) -> float:
        return _applied(operator.truediv, other, self)

    def __pow__(self, other: Figure | float) -> float:
        return _applied(operator.pow, self, other)

    def __rpow__(self, other: float) -> float:
        return _applied(operator.pow, other, self)
