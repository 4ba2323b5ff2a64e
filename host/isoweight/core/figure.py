"""A number with its interval."""

# A figure is a tuple whose operators are those of a number.
# mypy: disable-error-code="override, assignment"

from __future__ import annotations

import operator
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple


def _on_value(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(figure: Figure, other: Any) -> Any:
        if not isinstance(other, Figure | Real):
            return NotImplemented
        other = other.value if isinstance(other, Figure) else other
        return operation(other, figure.value) if reflected else operation(figure.value, other)

    return method


def _ordering(name: str) -> Any:
    """Against a number the value decides. Between figures, the ends break a tie."""

    def method(figure: Figure, other: Any) -> Any:
        if isinstance(other, Real):
            return getattr(operator, name)(figure.value, other)
        return getattr(tuple, name)(figure, other)

    return method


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

    __eq__, __ne__ = _ordering("__eq__"), _ordering("__ne__")
    __lt__, __le__ = _ordering("__lt__"), _ordering("__le__")
    __gt__, __ge__ = _ordering("__gt__"), _ordering("__ge__")
    __add__, __radd__ = _on_value(operator.add), _on_value(operator.add, reflected=True)
    __sub__, __rsub__ = _on_value(operator.sub), _on_value(operator.sub, reflected=True)
    __mul__, __rmul__ = _on_value(operator.mul), _on_value(operator.mul, reflected=True)
    __pow__, __rpow__ = _on_value(operator.pow), _on_value(operator.pow, reflected=True)
    __truediv__ = _on_value(operator.truediv)
    __rtruediv__ = _on_value(operator.truediv, reflected=True)
