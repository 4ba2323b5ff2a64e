"""The minimal cuts of a system: the sets of failures that are just enough to bring it down."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from isoweight.core.deadline import Deadline, OutOfTime
from isoweight.core.display import Displayed, Record
from isoweight.inspection.likeliest import likeliest_cuts
from isoweight.inspection.mask_set import Failures
from isoweight.inspection.search import minimal_cuts
from isoweight_models.builders.checks import whole
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, unknown
from isoweight_models.systems.system import System

_ORDERS = ("size", "probability")
DEFAULT_LIMIT = 20
# A product that equals the cut-off on paper may fall short of it in the last digits.
_ROUNDING = 1 - 1e-12


@dataclass(frozen=True)
class Cuts(Displayed, view="isoweight.presentation.cuts"):
    """A list of minimal cuts.

    Attributes:
        cuts: The names in each cut.
        complete_to: No cut of this many failures, or fewer, is left out.
        stopped: None if these are all the cuts, and otherwise "limit", "size", "cutoff" or "time".
        probabilities: For each cut, the probability that all its members are down. None if the
            system has no probabilities.
        time: The mission time of those probabilities in hours, if they depend on it.
        order: "size" for the smallest first, or "probability" for the most probable.
        cutoff: The least probability that was asked for, if any.
        max_size: The most failures that were asked for, if that could leave any cut out.
    """

    cuts: tuple[tuple[str, ...], ...]
    complete_to: int
    stopped: str | None
    probabilities: tuple[float, ...] | None = None
    time: float | None = None
    order: str = _ORDERS[0]
    cutoff: float | None = None
    max_size: int | None = None

    def as_dict(self) -> dict[str, Any]:
        """The object that `isoweight model cuts --json` prints."""
        return {"format": 1, **asdict(self)}

    def _tables(self) -> dict[str, list[Record]]:
        chances = self.probabilities or [math.nan] * len(self.cuts)
        rows = [
            {"size": len(cut), "probability": chance, "failures": ", ".join(cut)}
            for cut, chance in zip(self.cuts, chances, strict=True)
        ]
        return {"cuts": rows}


def cuts(
    system: System,
    *,
    limit: int | None = DEFAULT_LIMIT,
    max_size: int | None = None,
    cutoff: float | None = None,
    order: str | None = None,
    time: float | None = None,
    max_seconds: float | None = 60,
) -> Cuts:
    """The sets of failures that are fatal while all else works, and have no part that is.

    Args:
        system: The system.
        limit: The most cuts to list, or None for all. It holds with a `cutoff` too.
        max_size: The most failures in a cut.
        cutoff: List only the cuts that are at least this probable.
        order: "size" or "probability". The default is "size", or "probability" with a `cutoff`.
        time: The mission time in hours, in place of the model's.
        max_seconds: The time limit, or None for none.

    Returns:
        The cuts with their probabilities, and how complete the list is.

    Raises:
        InputError: An argument is wrong.
        ToolError: Time ran out before the first cut.
    """
    n = len(system.components)
    order = order or _ORDERS[bool(cutoff)]
    for what, bound in (("the limit", limit), ("the largest size", max_size)):
        if bound is not None:
            whole(what, bound, 1)
    if order not in _ORDERS:
        raise InputError(unknown("order", str(order), _ORDERS))
    if cutoff is not None and not 0 < cutoff <= 1:
        raise InputError(f"{argument('cutoff')} must be above 0 and at most 1, not {cutoff:g}")
    largest = n if max_size is None else min(n, max_size)
    timed = any(component.law.timed for component in system.components)
    hours = (system.time if time is None else time) if timed else None
    weighed = bool(cutoff) or order == "probability"
    q = None if timed and hours is None and not weighed else system.probabilities(time)

    if weighed:
        assert q is not None
        search = _likely(system, q, cutoff or 0.0, largest, max_seconds)
    else:
        search = minimal_cuts(system.circuit, largest, Deadline(max_seconds))
    stopped = "cutoff" if cutoff else "size" if largest < n else None
    complete_to = 0 if cutoff else largest
    found: list[Failures] = []
    try:
        for cut in search:
            if len(found) == limit:
                complete_to, stopped = 0 if weighed else len(cut) - 1, "limit"
                break
            found.append(cut)
    except OutOfTime:
        if not found:
            raise
        complete_to, stopped = 0 if weighed else len(found[-1]) - 1, "time"
    if order == "probability" and q is not None:
        found.sort(key=lambda cut: (-float(f"{_chance(cut, q):.9e}"), len(cut), cut))
    else:
        found.sort(key=lambda cut: (len(cut), cut))
    return Cuts(
        tuple(tuple(system.components[i].name for i in cut) for cut in found),
        complete_to,
        stopped,
        None if q is None else tuple(_chance(cut, q) for cut in found),
        hours,
        order,
        cutoff,
        largest if largest < n else None,
    )


def _chance(cut: Failures, q: Sequence[float]) -> float:
    return math.prod((q[i] for i in cut), start=1.0)


def _likely(
    system: System, q: Sequence[float], cutoff: float, largest: int, seconds: float | None
) -> Iterator[Failures]:
    found = likeliest_cuts(system.circuit, q, cutoff, largest, seconds)
    return (cut for cut in found if _chance(cut, q) >= cutoff * _ROUNDING)
