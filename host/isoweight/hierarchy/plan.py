"""The exact solution of a hierarchy: polynomials for its trees, and packets for its meshes.

An element is a *gateway* if every way to anything below it goes through it. All that lies below a
gateway is then one polynomial to the rest of the network. Equal parts are solved once.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isoweight.analyses.time.ageing import Lives
from isoweight.core.strata import Floats
from isoweight.hierarchy.polynomials import Counting
from isoweight.hierarchy.shared_parents import Exit, LooseMesh, Mesh, Node, Relay
from isoweight_models.laws.basic import Law
from isoweight_models.logic.circuit import FALSE, Circuit
from isoweight_models.support.messages import quoted
from isoweight_models.systems.hierarchy import Element, Hierarchy
from isoweight_models.systems.system import Component, System

_CELLS_AT_ONCE = 1 << 21
# Finding that a mesh is too large takes seconds, so after the first the others get few moves.
_LAST_MOVES = 1 << 14


class PacketBudget(NamedTuple):
    """For all meshes together: moves of packets, and coefficients moved in all and at once."""

    moves: int
    work: int
    cells: int


class MeshTooLarge(Exception):
    def __init__(self, gateway: str, elements: int) -> None:
        super().__init__(f"the {elements:,} meshed elements under {quoted(gateway)}")


@dataclass(frozen=True)
class _Product:
    """Independent parts, each with its number of copies."""

    factors: tuple[tuple[int, int], ...]
    leaves: int

    @property
    def parts(self) -> list[int]:
        return [part for part, _ in self.factors]

    def evaluate(
        self, chances: Sequence[Floats], parts: Mapping[int, Floats], counting: Counting
    ) -> Floats:
        if not self.factors:
            return np.ones((chances[0].shape[1], 1))
        return counting.product([(parts[part], copies) for part, copies in self.factors])


@dataclass(frozen=True)
class _Gateway:
    """For each state: the part that it serves, and the leaves surely lost and surely reached."""

    kind: int
    branches: tuple[tuple[int, int, int], ...]
    leaves: int

    @property
    def parts(self) -> list[int]:
        return [part for part, _, _ in self.branches]

    def evaluate(
        self, chances: Sequence[Floats], parts: Mapping[int, Floats], counting: Counting
    ) -> Floats:
        total = np.zeros((chances[0].shape[1], min(self.leaves, counting.cap) + 1))
        for chance, (part, lost, reached) in zip(chances[self.kind], self.branches, strict=True):
            term = counting.shift(parts[part], lost=lost, reached=reached)
            total[:, : term.shape[1]] += chance[:, None] * term
        return total


_Part = _Product | _Gateway | Mesh | LooseMesh


class PacketPlan:
    """Depends on the structure alone, so one plan serves every mission time.

    `parts` come after those that they read. If `lenient`, a mesh that is over the budget is left
    `loose`. Then there is no exact solution: the `unsettled` parts depend on its `relays`.

    Raises:
        MeshTooLarge: the packets would go over the budget.
    """

    def __init__(self, hierarchy: Hierarchy, budget: PacketBudget, lenient: bool = False) -> None:
        self._hierarchy, self._left, self._lenient = hierarchy, budget, lenient
        self.parts: list[_Part] = []
        self.loose: dict[int, LooseMesh] = {}
        self.relays: list[Relay] = []
        self._first_relay: dict[int, int] = {}
        self.unsettled: set[int] = set()
        self.too_large: MeshTooLarge | None = None
        self._numbers: dict[Hashable, int] = {}
        self._kinds: dict[tuple[Law, ...], tuple[int, Element]] = {}
        self._solved: dict[int, int] = {}
        self.meshes = self.meshed = self.packets = 0
        """How many meshes there are, the elements in them, and the most packets at once."""
        regions = _regions(hierarchy)
        for gateway in reversed(regions):
            self._solved[gateway] = self._gateway(gateway, regions[gateway])
        self.root = self._solved[hierarchy.order[0]]

    def distribution(self, hours: float) -> Floats:
        """Entry i is the probability that exactly i leaves are reached."""
        return self._evaluate([hours], Counting(False, self._hierarchy.leaves))[0]

    def odds(self, needs: int, times: Sequence[float]) -> tuple[Floats, Floats]:
        """The probabilities of fewer than `needs` leaves and of that many or more, at each time."""
        counting = Counting.towards(needs, self._hierarchy.leaves)
        step = max(1, _CELLS_AT_ONCE // ((counting.cap + 1) * max(1, self.packets)))
        step = min(step, max(1, 4 * _CELLS_AT_ONCE // len(self.parts)))
        blocks = (self._evaluate(times[i : i + step], counting) for i in range(0, len(times), step))
        down, up = np.hstack([counting.odds(block) for block in blocks])
        return down, up

    def _evaluate(self, times: Sequence[float], counting: Counting) -> Floats:
        chances = self.chances(times)
        readers = Counter(number for part in self.parts for number in part.parts)
        values: dict[int, Floats] = {}
        for number, part in enumerate(self.parts):
            assert not isinstance(part, LooseMesh)
            values[number] = part.evaluate(chances, values, counting)
            for read in part.parts:
                readers[read] -= 1
                if not readers[read]:
                    del values[read]
        return values[self.root]

    def chances(self, times: Sequence[float]) -> list[Floats]:
        """For each kind of element, [state, time]."""
        kinds = [element for _, element in self._kinds.values()]
        plain = None
        if len(times) > 1 and (lives := lives_of([element.law for element in kinds])):
            plain = np.stack(lives.odds(np.array(times, float))[::-1], axis=1)
        return [
            np.array([element.chances(hours) for hours in times]).T
            if plain is None or element.states
            else plain[i]
            for i, element in enumerate(kinds)
        ]

    def _add(self, part: _Part, key: Hashable = None) -> int:
        number = self._numbers.setdefault(key or part, len(self.parts))
        if number == len(self.parts):
            self.parts.append(part)
            if isinstance(part, LooseMesh):
                self.loose[number] = part
            if number in self.loose or not self.unsettled.isdisjoint(part.parts):
                self.unsettled.add(number)
        return number

    def _kind(self, number: int) -> int:
        element = self._hierarchy.elements[number]
        return self._kinds.setdefault(element.laws, (len(self._kinds), element))[0]

    def _product(self, parts: Iterable[int]) -> int:
        listed = list(parts)
        unsettled = [part for part in listed if part in self.unsettled]
        if unsettled and len(listed) > len(unsettled) + 1:
            # The others are multiplied once, and not again for every state of the relays.
            listed = [*unsettled, self._product(x for x in listed if x not in self.unsettled)]
        factors = tuple(sorted(Counter(listed).items()))
        if len(factors) == 1 and factors[0][1] == 1:
            return factors[0][0]
        return self._add(_Product(factors, sum(self.parts[p].leaves * n for p, n in factors)))

    def _gateway(self, gateway: int, region: list[int]) -> int:
        groups = self._groups(region)
        meshes = [self._nodes(gateway, group) for group in groups if len(group) > 1]
        alone = {group[0] for group in groups if len(group) == 1}
        self.meshed += len(region) - len(alone)
        served = []
        for outcome in self._hierarchy.outcomes(gateway):
            parts = [self._solved[child] for child in outcome.serves if child in alone]
            children = set(outcome.serves)
            for nodes, number in meshes:
                if entries := sorted({i for x, i in number.items() if x in children}):
                    parts.append(self._mesh(nodes, tuple(entries), gateway, list(number)))
            part = self._product(parts)
            served.append((part, self.parts[part].leaves + outcome.worth, outcome.worth))
        self.meshes += sum(next(iter(number)) not in self._first_relay for _, number in meshes)
        leaves = served[0][1]
        branches = tuple((part, leaves - most, worth) for part, most, worth in served)
        return self._add(_Gateway(self._kind(gateway), branches, leaves))

    def _groups(self, region: list[int]) -> list[list[int]]:
        """The region's connected parts, which are independent once the gateway's state is known."""
        leader = {number: number for number in region}

        def find(number: int) -> int:
            while leader[number] != number:
                leader[number] = leader[leader[number]]
                number = leader[number]
            return number

        for number in region:
            for parent in self._hierarchy.parents[number]:
                if parent in leader:
                    leader[find(number)] = find(parent)
        groups = defaultdict(list)
        for number in region:
            groups[find(number)].append(number)
        return list(groups.values())

    def _nodes(self, gateway: int, group: list[int]) -> tuple[tuple[Node, ...], dict[int, int]]:
        """A mesh's nodes, and each element's node. Exits that are served alike become one."""
        relays = {x: self._hierarchy.outcomes(x) for x in group if x not in self._solved}
        ways = defaultdict(list)
        for parent, outcomes in (*relays.items(), (gateway, self._hierarchy.outcomes(gateway))):
            for state, outcome in enumerate(outcomes):
                for child in outcome.serves:
                    ways[child].append((parent, state))
        alike = defaultdict(list)
        for x in group:
            if x not in relays:
                alike[tuple(ways[x])].append(x)
        number = {x: i for i, x in enumerate(relays)}
        number |= {x: i for i, members in enumerate(alike.values(), len(relays)) for x in members}
        nodes: list[Node] = []
        for x, outcomes in relays.items():
            serves = (sorted({number[child] for child in outcome.serves}) for outcome in outcomes)
            nodes.append(Relay(self._kind(x), tuple(map(tuple, serves))))
        for members in alike.values():
            part = self._product(self._solved[x] for x in members)
            nodes.append(Exit(part, self.parts[part].leaves))
        return tuple(nodes), number

    def _mesh(
        self, nodes: tuple[Node, ...], entries: tuple[int, ...], gateway: int, elements: list[int]
    ) -> int:
        if (nodes, entries) in self._numbers:
            return self._numbers[nodes, entries]
        moves, work, cells = self._left
        length = 1 + sum(node.leaves for node in nodes if isinstance(node, Exit))
        mesh = Mesh.of(nodes, entries, min(moves, work // length))
        if mesh is None or mesh.width * length > cells:
            refusal = MeshTooLarge(self._hierarchy.elements[gateway].name, len(elements))
            if not self._lenient:
                raise refusal
            self.too_large = self.too_large or refusal
            self._left = PacketBudget(min(moves, _LAST_MOVES), work, cells)
            return self._loose(nodes, entries, elements[0], length - 1)
        self._left = PacketBudget(moves - mesh.moves, work - mesh.moves * length, cells)
        self.packets = max(self.packets, mesh.width)
        return self._add(mesh, (nodes, entries))

    def _loose(
        self, nodes: tuple[Node, ...], entries: tuple[int, ...], member: int, leaves: int
    ) -> int:
        """Equal meshes have relays of their own. One, in each state of its gateway, has not."""
        if member not in self._first_relay:
            self._first_relay[member] = len(self.relays)
            self.relays += [node for node in nodes if isinstance(node, Relay)]
        holds = {i: self._factors(x.part) for i, x in enumerate(nodes) if isinstance(x, Exit)}
        mesh = LooseMesh(nodes, entries, holds, leaves, self._first_relay[member])
        return self._add(mesh, (member, entries))

    def _factors(self, number: int) -> tuple[tuple[int, int], ...]:
        part = self.parts[number]
        return part.factors if isinstance(part, _Product) else ((number, 1),)


def lives_of(laws: Sequence[Law]) -> Lives | None:
    """None unless every law is fixed, exponential or Weibull."""
    components = tuple(Component("", law) for law in laws)
    return Lives.of(System("", components, Circuit(len(laws), (), FALSE)))


def _regions(hierarchy: Hierarchy) -> dict[int, list[int]]:
    """For each gateway, from the root down, the elements to which it is the nearest above."""
    root, *others = hierarchy.order
    # The dominator tree: `above[x]` is the last element that every way to x goes through.
    # With no cycles, one pass finds it. networkx allows for cycles, and takes eight times as long.
    above, depth = {root: root}, {root: 0}
    for number in others:
        common, *rest = hierarchy.parents[number]
        for other in rest:
            while common != other:
                if depth[common] < depth[other]:
                    common, other = other, common
                common = above[common]
        above[number], depth[number] = common, depth[common] + 1
    # How high in that tree the links from under an element lead back to.
    highest = dict(depth)
    for number in reversed(others):
        for parent in hierarchy.parents[number]:
            highest[parent] = min(highest[parent], depth[above[number]])
        highest[above[number]] = min(highest[above[number]], highest[number])
    regions: dict[int, list[int]] = {root: []}
    owner: dict[int, int] = {}
    for number in others:
        parent = hierarchy.parents[number][0]
        owner[number] = parent if parent in regions else owner[parent]
        regions[owner[number]].append(number)
        if highest[number] == depth[number]:
            regions[number] = []
    return regions
