"""The smallest sets of failures that bring a system down."""

from dataclasses import asdict, dataclass
from typing import Any

from isoweight.core.deadline import Deadline, OutOfTime
from isoweight.inspection.mask_set import Failures
from isoweight.inspection.search import minimal_cuts
from isoweight_models.builders.checks import whole
from isoweight_models.systems.system import System


@dataclass(frozen=True)
class Cuts:
    """Minimal cuts, smallest first.

    Attributes:
        cuts: The names in each cut.
        complete_to: No cut of this many failures, or fewer, is left out.
        stopped: None if these are all the cuts, and otherwise "limit", "size" or "time".
    """

    cuts: tuple[tuple[str, ...], ...]
    complete_to: int
    stopped: str | None

    def as_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def cuts(
    system: System,
    *,
    limit: int | None = 20,
    max_size: int | None = None,
    max_seconds: float | None = 60,
) -> Cuts:
    """The sets of failures that are fatal while all else works, and have no part that is.

    Args:
        system: The system.
        limit: The most cuts to list, or None for all.
        max_size: The most failures in a cut.
        max_seconds: The time limit, or None for none.

    Returns:
        The cuts, and how complete the list is.

    Raises:
        InputError: An argument is wrong.
        ToolError: Time ran out before the first cut.
    """
    n = len(system.components)
    for what, bound in (("the limit", limit), ("the largest size", max_size)):
        if bound is not None:
            whole(what, bound, 1)
    complete_to = n if max_size is None else min(n, max_size)
    stopped = "size" if complete_to < n else None
    found: list[Failures] = []
    try:
        for cut in minimal_cuts(system.circuit, complete_to, Deadline(max_seconds)):
            if len(found) == limit:
                complete_to, stopped = len(cut) - 1, "limit"
                break
            found.append(cut)
    except OutOfTime:
        if not found:
            raise
        complete_to, stopped = len(found[-1]) - 1, "time"
    found.sort(key=lambda cut: (len(cut), cut))
    names = tuple(tuple(system.components[i].name for i in cut) for cut in found)
    return Cuts(names, complete_to, stopped)
