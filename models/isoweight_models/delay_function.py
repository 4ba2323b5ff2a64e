"""A delay function for one n and k, as a sum of products of the register's cells."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

from isoweight_models.core_limits import check_size, check_whole
from isoweight_models.delay import delay_vectors
from isoweight_models.errors import InputError

Term = tuple[tuple[int, bool], ...]
"""A product: cells, each with the value that it must have."""


@dataclass(frozen=True)
class DelayFunction:
    """True when any of `terms` is. It reads only the inner cells, 1 … n−2.

    `str()` gives it as a Verilog expression of the register `x`.

    Attributes:
        n: Cells in the register.
        k: The weight that the function was made for.
        terms: The products, each a tuple of (cell, the value that it must have).
    """

    n: int
    k: int
    terms: tuple[Term, ...]

    def __post_init__(self) -> None:
        check_size(self.n, self.k)
        for term in self.terms:
            for cell, _ in term:
                check_whole("a delay function's cell", cell, 1, self.n - 2)

    @property
    def literals(self) -> int:
        return sum(map(len, self.terms))

    @cached_property
    def period(self) -> int:
        """The steps after which the register first returns, found by taking them."""
        return sum(1 for _ in delay_vectors(self.n, self.k, rule=self))

    def check_made_for(self, n: int, k: int | None) -> None:
        if (self.n, self.k) != (n, k):
            raise InputError(
                f"the delay function is for n = {self.n} and k = {self.k}, not n = {n} and k = {k}"
            )

    def check(self) -> None:
        """Raises `InputError` unless a period holds every mask of weight k."""
        if self.period != (masks := comb(self.n, self.k)):
            raise InputError(f"the delay function reaches {self.period} of the {masks} masks")

    def __call__(self, inner: str) -> bool:
        """The value for the inner cells, given as text with cell 1 first."""
        return any(all((inner[cell - 1] == "1") == value for cell, value in t) for t in self.terms)

    def __str__(self) -> str:
        products = (
            " & ".join(f"{'' if value else '~'}x[{cell}]" for cell, value in term) or "1"
            for term in self.terms
        )
        return " | ".join(products) or "0"
