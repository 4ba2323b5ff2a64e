"""A sweep over a sparse network.

Vertices enter in order, each with its links to those before it, and leave after their last link.
A state says which vertices of the frontier are joined, and which of those blocks hold a terminal.
The system is down once such a block has left, and up once all terminals are in one block.

Each vertex of the frontier has a byte of the state, its *slot*. The byte is 0 if the node has
failed. Otherwise it is one more than the lowest slot of its block, plus 128 for a terminal.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from isoweight.core.strata import Floats
from isoweight.engine.planes import inline, kernel, lowest_bit
from isoweight.exact.algebra import Tick
from isoweight.exact.networks.network import PERFECT, Network
from isoweight.exact.sweeps.beam import (
    DOWN,
    UP,
    Beam,
    Swept,
    Words,
    carry_out,
    cleared,
    merge,
    prune,
)

MOST_SLOTS = 127

# An event is one of these, a slot, and a number. Each level has one that depends on its unit.
_ENTER, _NODE, _JOIN, _LINK, _LEAVE = range(5)
_TERMINAL = 128
_ONES = 0x0101_0101_0101_0101
_LOW = 127 * _ONES
_GOING_ON = 0


class FrontierSweep:
    """It can be run only if `slots` is at most `MOST_SLOTS`."""

    def __init__(self, network: Network, order: Sequence[int]) -> None:
        near, terminals = network.incident, set(network.terminals)
        waiting = [len(x) for x in near]
        slot: dict[int, int] = {}
        free: list[int] = []
        events: list[tuple[int, int, int]] = []
        self.tests: list[int] = []
        self.slots = self._last_terminal = 0
        starts = []

        def branch(unit: int) -> None:
            self.tests.append(unit)
            starts.append(len(events))

        def leave_if_done(v: int) -> None:
            if not waiting[v]:
                events.append((_LEAVE, slot[v], 0))
                heapq.heappush(free, slot.pop(v))

        for v in order:
            here = slot[v] = heapq.heappop(free) if free else self.slots
            self.slots = max(self.slots, here + 1)
            if v in terminals:
                self._last_terminal = len(events)
            events.append((_ENTER, here, here + 1 | _TERMINAL * (v in terminals)))
            if v in network.nodes:
                branch(network.nodes[v])
                events.append((_NODE, here, 0))
            for u in sorted((u for u in near[v] if u in slot), key=waiting.__getitem__):
                for link in near[v][u]:
                    if link != PERFECT:
                        branch(link)
                    events.append((_JOIN if link == PERFECT else _LINK, here, slot[u]))
                waiting[u] -= 1
                waiting[v] -= 1
                leave_if_done(u)
            leave_if_done(v)
        self._events, self._starts = np.array(events), np.array([0, *starts[1:], len(events)])
        self.words = (self.slots + 7) // 8
        self.first_width = 2048 if self.words == 1 else 512  # a narrow one is then whole at once

    def seconds(self, states: float) -> float:
        return 1e-9 * states * (35 + 10 * self.words) + 1e-6 * len(self.tests)

    def run(self, odds: Floats, width: int, tick: Tick) -> Swept:
        by_level = odds[self.tests]

        def advance(beam: Beam, level: int) -> tuple[int, int]:
            tick()
            return _advance(self._events, self._starts, self._last_terminal, by_level, beam, level)

        return carry_out(self, width, advance)


@kernel
def _advance(
    events: Words, starts: Words, last_terminal: int, odds: Floats, beam: Beam, level: int
) -> tuple[int, int]:
    used, words = 0, beam.keys.shape[1]
    while level < len(odds) and used + beam.sizes[level] <= len(beam.tape):
        size = beam.sizes[level]
        found, down, mask = 0, 0.0, cleared(beam.table, 2 * size)
        for state in range(size):
            for side in range(2):
                for word in range(words):
                    beam.next_keys[found, word] = beam.keys[state, word]
                end, mass = _GOING_ON, beam.mass[state] * odds[level, side]
                for at in range(starts[level], starts[level + 1]):
                    end = _happen(beam.next_keys, found, events, at, side, at > last_terminal)
                    if end != _GOING_ON:
                        break
                if end == _GOING_ON:
                    end = merge(beam, found, words, mask, mass)
                    found += end == found
                elif end == DOWN:
                    down += mass
                beam.tape[used + state, side] = end
        beam.totals[0] += down
        prune(beam, level, found, words, used)
        level, used = level + 1, used + size
    return level, used


@inline
def _happen(keys: Words, state: int, events: Words, at: int, works: int, all_in: bool) -> int:
    """Change a state by one event. `all_in` says that every terminal has entered."""
    kind, slot, other = events[at, 0], events[at, 1], events[at, 2]
    label = _label(keys, state, slot)
    if kind == _ENTER:
        keys[state, slot >> 3] |= other << 8 * (slot & 7)
    elif kind == _LEAVE or (kind == _NODE and not works):
        keys[state, slot >> 3] ^= label << 8 * (slot & 7)
        if label & 127 == slot + 1:
            for word in range(slot >> 3, keys.shape[1]):
                members = _matching(keys[state, word], label)
                if members:
                    lowest = 8 * word + (lowest_bit(members) >> 3)
                    _relabel(keys, state, label, label, lowest + 1 | label & _TERMINAL)
                    return _GOING_ON
            return DOWN if label & _TERMINAL else _GOING_ON
    elif kind == _JOIN or (kind == _LINK and works):
        second = _label(keys, state, other)
        if label and second and label != second:
            joined = min(label & 127, second & 127) | (label | second) & _TERMINAL
            _relabel(keys, state, label, second, joined)
            if all_in and label & second & _TERMINAL:
                apart = 0
                for word in range(keys.shape[1]):
                    apart |= keys[state, word] >> 7 & _ONES & ~_matching(keys[state, word], joined)
                return _GOING_ON if apart else UP
    return _GOING_ON


@inline
def _label(keys: Words, state: int, slot: int) -> int:
    return int(keys[np.uint64(state), np.uint64(slot >> 3)] >> 8 * (slot & 7) & 255)


@inline
def _matching(word: int, label: int) -> int:
    """1 in each byte that equals the label."""
    differs = word ^ label * _ONES
    return ~((differs & _LOW) + _LOW | differs) >> 7 & _ONES


@inline
def _relabel(keys: Words, state: int, first: int, second: int, label: int) -> None:
    for word in range(keys.shape[1]):
        key = keys[np.uint64(state), word]
        members = _matching(key, first) | _matching(key, second)
        keys[np.uint64(state), word] = key & ~(members * 255) | members * label
