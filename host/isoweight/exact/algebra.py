"""What exact solutions compute with.

An event's *odds pair* is the value of its being true and of its being false. Both are carried,
and nothing is ever subtracted, so a probability of 1e-300 keeps its digits on either side. Values
are arrays whose last axis runs over cases to be solved at once, such as mission times.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]
Pair = tuple[Values, Values]
Tick = Callable[[], None]
"""Called often during long work. It raises to give up."""


def carry_on() -> None:
    """The `Tick` of work that has no limit."""


class Algebra(NamedTuple):
    either: np.ufunc
    """Joins exclusive events."""
    both: np.ufunc
    """Joins independent events."""
    never: float
    always: float
    rough: Callable[[Any], float] | None = None
    """For least costs that are not floats: one as a float, which may ignore what breaks ties."""


PROBABILITY = Algebra(np.add, np.multiply, 0.0, 1.0)
LEAST_COST = Algebra(np.minimum, np.add, np.inf, 0.0)
"""With each failure costing 1, an event's value is the fewest failures that bring it about."""


class Solution(Protocol):
    """A module in a form that gives its pair from those of its units."""

    @property
    def cost(self) -> int:
        """About how many operations one case takes."""

    def evaluate(self, units: Sequence[Pair], algebra: Algebra, tick: Tick = carry_on) -> Pair: ...
