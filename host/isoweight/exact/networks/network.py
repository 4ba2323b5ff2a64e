"""A graph as a module: every link and node that can fail is an independent input."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from isoweight_models.logic.circuit import TRUE, Builder, Circuit, invert, working
from isoweight_models.logic.connectivity import connected

PERFECT = -1
"""In place of the input of a link that never fails."""


@dataclass(frozen=True, eq=False)
class Network:
    """Down when the `terminals`, two or more, are parted. An input is true when it has failed."""

    vertices: int
    links: tuple[tuple[int, int, int], ...]
    """Each one's two ends, which differ, and its input."""
    nodes: Mapping[int, int]
    """The input of each vertex that can fail."""
    terminals: tuple[int, ...]
    units: tuple[int, ...]
    """What the inputs are in the system, as for any `Module`."""

    @cached_property
    def circuit(self) -> Circuit:
        builder = Builder(len(self.units))

        def live(u: int, v: int, link: int) -> int:
            needs = link, self.nodes.get(u, PERFECT), self.nodes.get(v, PERFECT)
            return builder.all(TRUE if x == PERFECT else working(x) for x in needs)

        edges = [(u, v, live(u, v, link)) for u, v, link in self.links]
        return builder.build(invert(connected(builder, self.vertices, edges, self.terminals)))

    @cached_property
    def incident(self) -> list[dict[int, list[int]]]:
        """For each vertex, its neighbours and the inputs of the links to each."""
        near: list[dict[int, list[int]]] = [{} for _ in range(self.vertices)]
        for u, v, link in self.links:
            near[v][u] = near[u].setdefault(v, [])
            near[u][v].append(link)
        return near
