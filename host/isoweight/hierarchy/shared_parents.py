"""Packets through a mesh: a part of a hierarchy where elements have several parents.

The paper's packets each remember their whole route, so their number doubles with every element.
Here a packet remembers only which of the elements still ahead it has a way to, and packets that
agree on that merge. Their number then depends on how wide the mesh is, not on how long.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.hierarchy.polynomials import Counting
from isoweight_models.support.walk import postorder

_GROWTH = 8


class Relay(NamedTuple):
    """An element of the mesh, with the nodes that it serves in each of its states."""

    kind: int
    serves: tuple[tuple[int, ...], ...]


class Exit(NamedTuple):
    """What hangs from the mesh and is solved by itself: a part of the plan, and its leaves."""

    part: int
    leaves: int


Node = Relay | Exit


@dataclass(frozen=True, eq=False)
class LooseMesh:
    """A mesh too large for packets. It has a polynomial only once its relays' states are given.

    `holds` has, for each exit's node, the independent parts that it is made of and their copies.
    `first` is where its relays begin among those of all loose meshes.
    """

    nodes: tuple[Node, ...]
    entries: tuple[int, ...]
    holds: Mapping[int, tuple[tuple[int, int], ...]]
    leaves: int
    first: int

    @cached_property
    def parts(self) -> list[int]:
        return sorted({part for held in self.holds.values() for part, _ in held})

    def reached(self, states: NDArray[np.int8]) -> NDArray[np.int32]:
        """From the state of each [relay, case], the copies reached of each [part, case]."""
        ways = np.zeros((len(self.nodes), states.shape[1]), bool)
        ways[list(self.entries)] = True
        # The relays are the first nodes, with parents before their children.
        for number, node in enumerate(self.nodes):
            for state, served in enumerate(node.serves if isinstance(node, Relay) else ()):
                ways[list(served)] |= ways[number] & (states[self.first + number] == state)
        row = {part: i for i, part in enumerate(self.parts)}
        copies = np.zeros((len(row), states.shape[1]), np.int32)
        for number, held in self.holds.items():
            for part, count in held:
                copies[row[part]] += ways[number] * np.int32(count)
        return copies


class PacketStep(NamedTuple):
    """New packet i is the sum of moves `starts[i]` to `starts[i + 1]`.

    A move takes packet `source` through the node in state `outcome`, or past it if that is -1.
    """

    node: Node
    source: NDArray[np.intp]
    outcome: NDArray[np.intp]
    starts: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Mesh:
    steps: tuple[PacketStep, ...]
    leaves: int

    @classmethod
    def of(cls, nodes: Sequence[Node], entries: Sequence[int], moves: int) -> "Mesh | None":
        """For packets that have a way to `entries`. None if it takes more than so many `moves`.

        Several orders of the nodes race, on a budget that grows.
        """
        orders = list(dict.fromkeys(_orders(nodes)))
        budget = min(moves, 16 * len(nodes))
        while True:
            cost, order = min((_cost(nodes, order, entries, budget), order) for order in orders)
            if cost <= budget:
                leaves = sum(node.leaves for node in nodes if isinstance(node, Exit))
                return cls(tuple(_steps(nodes, order, entries)), leaves)
            if budget == moves:
                return None
            budget = min(moves, budget * _GROWTH)

    @property
    def parts(self) -> list[int]:
        return [step.node.part for step in self.steps if isinstance(step.node, Exit)]

    @property
    def moves(self) -> int:
        return sum(len(step.source) for step in self.steps)

    @property
    def width(self) -> int:
        """The most packets at once, before merging."""
        return max(len(step.source) for step in self.steps)

    def evaluate(
        self, chances: Sequence[Floats], parts: Mapping[int, Floats], counting: Counting
    ) -> Floats:
        packets = np.ones((1, chances[0].shape[1], 1))
        for node, source, outcome, starts in self.steps:
            if isinstance(node, Relay):
                factors = np.vstack((chances[node.kind], np.ones(packets.shape[1])))
                moved = packets[source]
                moved *= factors[outcome, :, None]
            else:
                passed = outcome < 0
                reached = counting.multiply(packets[source[~passed]], parts[node.part])
                missed = counting.shift(packets[source[passed]], lost=node.leaves, reached=0)
                length = max(reached.shape[-1], missed.shape[-1])
                moved = np.zeros((len(source), packets.shape[1], length))
                moved[~passed, :, : reached.shape[-1]] = reached
                moved[passed, :, : missed.shape[-1]] = missed
            packets = _merged(moved, starts)
        return packets[0]


def _merged(moved: Floats, starts: NDArray[np.intp]) -> Floats:
    """`np.add.reduceat` along the first axis, which NumPy does many times more slowly."""
    sizes = np.diff(starts, append=len(moved))
    merged = moved[starts]
    for extra in range(1, sizes.max()):
        larger = np.flatnonzero(sizes > extra)
        merged[larger] += moved[starts[larger] + extra]
    return merged


def _marks(
    nodes: Sequence[Node], order: Sequence[int], entries: Sequence[int]
) -> tuple[int, Iterator[list[int]]]:
    """The first packet, and then for each node the bits that each of its states sets.

    A packet has a bit for each node ahead of it, the next one lowest, set if there is a way in.
    """
    place = {number: i for i, number in enumerate(order)}

    def bits(served: Sequence[int], passed: int) -> int:
        return sum(1 << (place[number] - passed) for number in served)

    marks = (
        [bits(served, passed) for served in node.serves] if isinstance(node, Relay) else [0]
        for passed, node in enumerate(map(nodes.__getitem__, order), 1)
    )
    return bits(entries, 0), marks


def _cost(nodes: Sequence[Node], order: Sequence[int], entries: Sequence[int], most: int) -> int:
    """The moves that `_steps` would make, counted until they are over `most`."""
    first, marks = _marks(nodes, order, entries)
    packets, cost = {first}, 0
    for states in marks:
        entering = [packet >> 1 for packet in packets if packet & 1]
        cost += len(packets) + len(entering) * (len(states) - 1)
        if cost > most:
            break
        packets = {packet >> 1 for packet in packets if not packet & 1}
        packets.update(packet | mark for mark in states for packet in entering)
    return cost


def _steps(
    nodes: Sequence[Node], order: Sequence[int], entries: Sequence[int]
) -> Iterator[PacketStep]:
    first, marks = _marks(nodes, order, entries)
    packets = {first: 0}
    for number, states in zip(order, marks, strict=True):
        before, packets = packets, {}
        moves: list[int] = []
        for packet, source in before.items():
            for outcome, mark in enumerate(states) if packet & 1 else [(-1, 0)]:
                moves += packets.setdefault(packet >> 1 | mark, len(packets)), source, outcome
        table = np.reshape(moves, (-1, 3))
        target, sources, outcomes = table[np.argsort(table[:, 0], kind="stable")].T
        yield PacketStep(
            nodes[number], sources, outcomes, np.flatnonzero(np.diff(target, prepend=-1))
        )


def _orders(nodes: Sequence[Node]) -> Iterator[tuple[int, ...]]:
    """Orders with parents first. The given nodes are already in one."""
    children = [node.serves[0] if isinstance(node, Relay) else () for node in nodes]
    parents: list[list[int]] = [[] for _ in nodes]
    for parent, served in enumerate(children):
        for child in served:
            parents[child].append(parent)
    neighbours = [[*above, *below] for above, below in zip(parents, children, strict=True)]
    exits = {i for i, node in enumerate(nodes) if isinstance(node, Exit)}
    rim = _sweep(neighbours, 0, deep=False)[-1]
    sweeps = (
        _sweep(neighbours, rim, deep=False),
        _sweep(neighbours, rim, deep=True),
        sorted(exits),
    )
    for wanted in (*([i for i in sweep if i in exits] for sweep in sweeps), range(len(nodes))):
        place = {i: at for at, i in enumerate(postorder(wanted, parents.__getitem__))}
        # An exit only ever merges packets, so it goes straight after its last parent.
        place |= {i: max(place[parent] for parent in parents[i]) for i in exits}
        yield tuple(sorted(place, key=lambda i: (place[i], i in exits)))


def _sweep(neighbours: Sequence[Sequence[int]], start: int, deep: bool) -> list[int]:
    seen: dict[int, None] = {}
    pending = deque([start])
    while pending:
        node = pending.pop() if deep else pending.popleft()
        if node not in seen:
            seen[node] = None
            pending += neighbours[node]
    return list(seen)
