"""The options, defaults and budgets that every kind of run shares."""

from __future__ import annotations

import math
from dataclasses import dataclass

from isoweight.core.result import Finding
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, unknown

ROUTES = ("auto", "exact", "sampled")
"""The methods that every run has."""
METHODS = (*ROUTES, "conditional", "uniform", "biased", "splitting", "crude")
"""Those of `estimate`."""

DEFAULT_CONFIDENCE = 0.997
DEFAULT_REL_ERROR = 0.01
ANALYSIS_REL_ERROR = 0.05
"""The default of the analyses, which find many figures at once."""
DEFAULT_MAX_SECONDS = 600.0
SEARCH_SECONDS = 60.0
"""The default time limit for searches and for distortions."""

DIAGRAM_NODES = {"auto": 1 << 20, "exact": 1 << 26}
"""The most nodes of a decision diagram, by method."""
AUTO_EXACT_SECONDS = 20.0


def check_method(method: str, methods: tuple[str, ...] = ROUTES) -> None:
    if method not in methods:
        raise InputError(unknown("method", method, methods))


@dataclass(frozen=True)
class Goal:
    """A run ends at the first of the three limits that it meets. None is no limit."""

    rel_error: float | None
    samples: int | None
    max_seconds: float | None
    confidence: float
    seed: int

    def __post_init__(self) -> None:
        if not 0 < self.confidence < 1:
            name = argument("confidence")
            raise InputError(f"{name} must be between 0 and 1, not {self.confidence}")
        for keyword in ("rel_error", "samples", "max_seconds"):
            value = getattr(self, keyword)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{argument(keyword)} must be finite and above 0, not {value}")
        if self.seed < 0:
            raise InputError(f"{argument('seed')} must not be negative, not {self.seed}")

    def with_defaults(self, max_seconds: float = DEFAULT_MAX_SECONDS) -> Goal:
        """With the usual precision and time limit, unless a number of samples ends the run."""
        if self.samples is not None:
            return self
        aim = self.rel_error or DEFAULT_REL_ERROR
        return Goal(aim, None, self.max_seconds or max_seconds, self.confidence, self.seed)

    def met_by(self, finding: Finding) -> bool:
        return finding.exact or (self.rel_error is not None and finding.rel_error <= self.rel_error)
