"""What the analysis of a hierarchy returns."""

import json
from dataclasses import dataclass, fields

from isoweight.analyses.mission import Point
from isoweight.analyses.outcome import plain
from isoweight.core.display import Displayed, Record
from isoweight.core.result import Figure
from isoweight.hierarchy.packets import Packet

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Reach(Displayed, view="isoweight.hierarchy.presentation"):
    """How many leaves the root reaches.

    Attributes:
        model: The network's name.
        elements: How many elements it has.
        leaves: The sum of its leaves' worths.
        needs: The fewest leaves that will do.
        time: The mission time in hours, or None if nothing depends on it.
        unreliability: The probability that fewer than `needs` leaves are reached.
        reliability: The probability of the rest.
        interval: The interval of `unreliability`.
        exact: Whether nothing was sampled.
        converged: Whether the precision asked for was reached.
        confidence: The probability that an interval holds the true value.
        method: "polynomials", "packets", "relays" or "sampled".
        tangles: How many meshes were solved by packets.
        samples: How many draws gave the distribution.
        seed: The seed of those draws.
        seconds: How long the analysis took.
        notices: What the user should know about the result.
        mean: The mean number of leaves reached.
        mttf: The mean time to failure, if a curve was asked for.
        curve: The unreliability at each time.
        distribution: Entry i is the probability that exactly i leaves are reached.
        distribution_intervals: Their intervals, if they were sampled.
        packets: The table of unmerged packets, if it was asked for.
    """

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

    def _tables(self) -> dict[str, list[Record]]:
        ends = self.distribution_intervals or [(p, p) for p in self.distribution]
        rows = [
            {"leaves": i, "probability": p, "probability_low": low, "probability_high": high}
            for i, (p, (low, high)) in enumerate(zip(self.distribution, ends, strict=True))
        ]
        return {"distribution": rows, **super()._tables()}
