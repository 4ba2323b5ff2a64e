"""The packet table of the trajectory method, exactly as the paper builds and numbers it."""

import math
from collections import deque
from dataclasses import dataclass

from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument
from isoweight_models.systems.hierarchy import Hierarchy

MOST_VISITS = 500_000


@dataclass(frozen=True)
class Packet:
    """One way that the network can be, as far as the root can tell.

    Attributes:
        number: Its place in the table.
        route: The elements, in the order first met.
        states: The state each was found in: "working", "failed" or the name of one of its own.
        probability: That of finding them so.
        leaves: How many leaves it reaches.
        parent: The packet that it split from. The first has none.
        made: The packets that split from it.
    """

    number: int
    route: tuple[str, ...]
    states: tuple[str, ...]
    probability: float
    leaves: int
    parent: int | None
    made: tuple[int, ...]


def packet_table(hierarchy: Hierarchy, *, time: float | None = None) -> tuple[Packet, ...]:
    """Every packet, unmerged. Their events are exclusive, and their probabilities add up to 1.

    Args:
        hierarchy: The network.
        time: The mission time in hours, in place of the network's own.

    Returns:
        The packets, in the order of their numbers.

    Raises:
        InputError: the routes would be more than `MOST_VISITS` elements long in all.
    """
    hours, elements = hierarchy.hours(time), hierarchy.elements
    chances = [element.chances(hours) for element in elements]
    outcomes = [hierarchy.outcomes(number) for number in range(len(elements))]
    names = [("working", *(s.name for s in element.states), "failed") for element in elements]
    # A waiting packet is its parent, the states that the parent found, and where it departs.
    waiting: deque[tuple[int | None, tuple[int, ...], int, int]] = deque([(None, (), -1, 0)])
    packets: list[Packet] = []
    visits = 0
    while waiting:
        parent, inherited, split, own = waiting.popleft()
        found: dict[int, int] = {}
        pending = [hierarchy.order[0]]
        while pending:
            if (number := pending.pop()) not in found:
                at = len(found)
                found[number] = inherited[at] if at < split else own if at == split else 0
                pending += reversed(outcomes[number][found[number]].serves)
        states, me = tuple(found.values()), len(packets) + 1
        first = me + len(waiting) + 1
        for at, number in list(enumerate(found))[split + 1 :]:
            waiting += ((me, states, at, state) for state in range(1, len(outcomes[number])))
        visits += len(found)
        if visits + len(waiting) > MOST_VISITS:
            raise InputError(
                f"the packet table is for small networks: this one has over {me + len(waiting):,} "
                f"packets. The distribution doesn't need it, so leave out {argument('packets')}"
            )
        packets.append(
            Packet(
                number=me,
                route=tuple(elements[number].name for number in found),
                states=tuple(names[number][state] for number, state in found.items()),
                probability=math.prod(chances[number][state] for number, state in found.items()),
                leaves=sum(outcomes[number][state].worth for number, state in found.items()),
                parent=parent,
                made=tuple(range(first, me + len(waiting) + 1)),
            )
        )
    return tuple(packets)
