"""Chooses between the exact methods, for one output or for several."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from isoweight.distortion.transform import MOST_INPUTS, wrong_by_transform
from isoweight_models.logic.netlist import Netlist

# Whatever its function, a circuit this narrow takes under 2^26 work by transform.
_NARROW = 16
# The nodes for a diagram that is only a long shot: the transform will do if it fails, or a
# narrower output has already overflowed.
_FEW_NODES = 1 << 14


class DiagramBudget(NamedTuple):
    nodes: int
    work: int


class SolvedOutput(NamedTuple):
    wrong: float
    method: str


def any_of(probabilities: Iterable[float]) -> float:
    """The probability of one or more of some independent events."""
    return 0.0 - math.expm1(log_none_of(probabilities))


def log_none_of(probabilities: Iterable[float]) -> float:
    return math.fsum(math.log1p(-p) if p < 1 else -math.inf for p in probabilities)


class ConeSolver:
    """Solves equal cones once. `tick` raises to give up, and is not called for narrow cones."""

    def __init__(self, budget: DiagramBudget, tick: Callable[[], None]) -> None:
        self._budget, self._tick = budget, tick
        self._known: dict[Hashable, SolvedOutput | None] = {}
        self._nodes = budget.nodes

    def solve(self, cone: Netlist) -> SolvedOutput | None:
        """The probability that any of the cone's outputs is wrong, if it is within the budget."""
        key = (tuple(signal for _, signal in cone.inputs), cone.gates, *cone.outputs.values())
        if key not in self._known:
            self._known[key] = self._solve(cone)
        return self._known[key]

    def _solve(self, cone: Netlist) -> SolvedOutput | None:
        if not any(signal.flips for _, signal in cone.inputs):
            return SolvedOutput(0.0, "transform")
        inputs, work = len(cone.inputs), self._budget.work
        narrow = inputs <= _NARROW
        if not narrow:
            from isoweight.distortion.comparison import wrong_by_diagram

            self._tick()
            spare = len(cone.outputs) == 1 and inputs <= MOST_INPUTS
            nodes = min(self._nodes, _FEW_NODES) if spare else self._nodes
            if (wrong := wrong_by_diagram(cone, nodes, self._tick)) is not None:
                return SolvedOutput(wrong, "diagram")
            if not spare:
                self._nodes = min(nodes, _FEW_NODES)
        wrong = wrong_by_transform(cone, work, None if narrow else self._tick)
        return None if wrong is None else SolvedOutput(wrong, "transform")


def independent_groups(cones: dict[str, Netlist]) -> list[list[str]]:
    """The outputs, in groups such that no two groups share an input."""
    group = {output: [output] for output in cones}
    reader: dict[str, str] = {}
    for output, cone in cones.items():
        for name, _ in cone.inputs:
            small, large = sorted((group[output], group[reader.setdefault(name, output)]), key=len)
            if small is not large:
                large += small
                group.update(dict.fromkeys(small, large))
    place = {output: i for i, output in enumerate(cones)}
    return [sorted(x, key=place.__getitem__) for x in {id(x): x for x in group.values()}.values()]
