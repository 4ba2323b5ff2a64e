"""What the analysis of a hierarchy returns."""

import json
from dataclasses import dataclass, fields

from isoweight.analyses.mission import Point
from isoweight.analyses.outcome import plain
from isoweight.core.result import Figure
from isoweight.hierarchy.packets import Packet

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Reach:
    """`distribution[i]` is the probability that exactly i leaves are reached, and `unreliability`
    that fewer than `needs` are. docs/hierarchy.md describes each field."""

    model: str
    elements: int
    leaves: int
    needs: int
    time: float | None
    unreliability: float
    reliability: float
    interval: tuple[float, float]
    exact: bool
    converged: bool
    confidence: float
    method: str
    tangles: int = 0
    samples: int = 0
    seed: int
    seconds: float
    notices: tuple[str, ...]
    mean: Figure
    mttf: Figure | None = None
    curve: tuple[Point, ...] = ()
    distribution: tuple[float, ...]
    distribution_intervals: tuple[tuple[float, float], ...] = ()
    packets: tuple[Packet, ...] = ()

    def to_json(self) -> str:
        """The object that `isoweight hierarchy --json` prints."""
        found = {field.name: plain(getattr(self, field.name)) for field in fields(self)}
        return json.dumps({"format": FORMAT, **found}, indent=2, allow_nan=False)
