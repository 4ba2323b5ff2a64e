"""What the sweeps share: merging equal states, dropping light ones, and recording the steps.

A sweep decides one unit at each level. A *state* is all that the units decided so far leave to be
known, and its *mass* is the probability of coming to it. Mass that ends with the system down is a
lower bound on the unreliability, and adding the mass that was dropped gives an upper one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.engine.planes import as_word, inline, kernel
from isoweight.exact.algebra import Tick
from isoweight.exact.diagram import FALSE_EDGE, TRUE_EDGE, Diagram
from isoweight.exact.sweeps.swept_diagram import SweptDiagram

DOWN, UP, DROPPED = -1, -2, -3
"""Where a step can lead, other than to a state of the next level."""

BELOW_ROUNDING = 2.0**-50

Words = NDArray[np.int64]
Steps = NDArray[np.int32]

_DIGIT = 11
_TAPE = 1 << 18
_MIX = 0x2545_F491_4F6C_DD1D


class Beam(NamedTuple):
    """The states of one level, and room for those that they lead to."""

    keys: Words
    mass: Floats
    next_keys: Words
    next_mass: Floats
    table: Steps
    histogram: Words
    tape: Steps
    """[state, 0 if its unit is true and 1 if false]: where that step leads, level after level."""
    sizes: Words
    """How many states each level has."""
    totals: Floats
    """The mass that is down, the mass that was dropped, and how many states were."""


@dataclass(frozen=True)
class Swept:
    """The outcome of one sweep. The function is "the system is down"."""

    low: float
    gap: float
    complete: bool
    """No state was dropped, so the steps are the whole function."""
    tests: Sequence[int] = field(repr=False)
    sizes: Words = field(repr=False)
    tape: Steps = field(repr=False)

    @property
    def states(self) -> int:
        return len(self.tape)

    @property
    def exact(self) -> bool:
        """Whether the gap is below rounding."""
        return self.gap <= BELOW_ROUNDING * self.low

    def diagram(self, *ends: int) -> Diagram:
        """The reduced diagram that is true where a path comes to one of these ends."""
        terminal = np.array([TRUE_EDGE if x in ends else FALSE_EDGE for x in (DOWN, UP, DROPPED)])
        widest = int(self.sizes.max())
        nodes, starts = np.zeros((2, self.states + 1), np.int64), np.ones_like(self.sizes)
        edges, table = np.empty((2, widest), np.int64), np.empty(_table_size(widest), np.int32)
        root = _reduce(self.tape, self.sizes, terminal, edges, table, nodes, starts)
        tested = np.flatnonzero(np.diff(starts))
        tests = [self.tests[len(self.tests) - 1 - height] for height in tested.tolist()]
        count = int(starts[-1])
        high, low = nodes[:, :count].copy()
        return SweptDiagram(tests, [*starts[tested].tolist(), count], high, low, root)


class Sweep(Protocol):
    """A function and an order of its units, ready to be swept at any probabilities."""

    first_width: int
    """That of a trial."""

    @property
    def tests(self) -> Sequence[int]:
        """The unit of each level."""

    @property
    def words(self) -> int:
        """The most that a state takes."""

    def seconds(self, states: float) -> float:
        """What so many states in all cost, on one reference machine."""

    def run(self, odds: Floats, width: int, tick: Tick) -> Swept:
        """`odds` is [unit, 0 for true and 1 for false]. A level keeps up to `width` states."""


def carry_out(sweep: Sweep, width: int, advance: Callable[[Beam, int], tuple[int, int]]) -> Swept:
    """`advance` goes on from a level for a while, and returns where it got and the tape it used."""
    levels, room = len(sweep.tests), 2 * width + 1
    beam = Beam(
        np.zeros((width, sweep.words), np.int64),
        np.ones(width),
        np.zeros((room, sweep.words), np.int64),
        np.empty(room),
        np.empty(_table_size(2 * width), np.int32),
        np.empty(1 << _DIGIT, np.int64),
        np.empty((_TAPE + width, 2), np.int32),
        np.zeros(levels + 1, np.int64),
        np.zeros(3),
    )
    beam.sizes[0] = 1
    level, tapes = 0, []
    while level < levels:
        level, used = advance(beam, level)
        tapes.append(beam.tape[:used].copy())
    low, gap, dropped = beam.totals.tolist()
    gap = max(gap, math.ulp(0)) if dropped else 0.0
    return Swept(low, gap, not dropped, sweep.tests, beam.sizes, np.concatenate(tapes))


def _table_size(entries: int) -> int:
    return 4 << entries.bit_length()


@inline
def cleared(table: Steps, entries: int) -> int:
    """Empty enough of a hash table for so many entries, and give the mask of that part."""
    size = 2
    while size < 2 * entries:
        size *= 2
    for slot in range(size):
        table[slot] = -1
    return size - 1


@inline
def merge(beam: Beam, found: int, words: int, mask: int, mass: float) -> int:
    """Add mass to the state in `next_keys[found]`, and give its number: `found`, if it is new."""
    keys, new, code = beam.next_keys, np.uint64(found), 0
    for word in range(words):
        code = (code ^ keys[new, word]) * _MIX
        code ^= code >> 29 & 0x7_FFFF_FFFF
    slot = code * _MIX >> 32 & mask
    while beam.table[np.uint64(slot)] >= 0:
        other, differs = np.uint64(beam.table[np.uint64(slot)]), 0
        for word in range(words):
            differs |= keys[other, word] ^ keys[new, word]
        if not differs:
            beam.next_mass[other] += mass
            return int(np.int64(other))
        slot = slot + 1 & mask
    beam.table[np.uint64(slot)], beam.next_mass[new] = found, mass
    return found


@inline
def prune(beam: Beam, level: int, found: int, words: int, used: int) -> None:
    """Make the heaviest of the states found the next level, and renumber this level's steps.

    Masses are ranked by their exponent and first digits, which are the top bits of a float.
    """
    shift, prefix, room = 63, 0, len(beam.mass)
    for _ in range(2 if found > room else 0):
        for digit in range(len(beam.histogram)):
            beam.histogram[digit] = 0
        for state in range(found):
            bits = as_word(beam.next_mass[state])
            if bits >> shift == prefix:
                beam.histogram[bits >> shift - _DIGIT & (1 << _DIGIT) - 1] += 1
        digit = len(beam.histogram) - 1
        while beam.histogram[digit] < room:
            room -= beam.histogram[digit]
            digit -= 1
        shift, prefix = shift - _DIGIT, prefix << _DIGIT | digit
    number, kept, dropped = beam.table, 0, 0.0
    for state in range(found):
        rank = as_word(beam.next_mass[state]) >> shift
        if rank > prefix or (rank == prefix and room > 0):
            room -= rank == prefix
            for word in range(words):
                beam.keys[kept, word] = beam.next_keys[state, word]
            beam.mass[kept], number[state] = beam.next_mass[state], kept
            kept += 1
        else:
            dropped += beam.next_mass[state]
            number[state] = DROPPED
    for state in range(used, used + beam.sizes[level] if kept < found else used):
        for side in range(2):
            if beam.tape[state, side] >= 0:
                beam.tape[state, side] = number[beam.tape[state, side]]
    beam.sizes[level + 1] = kept
    beam.totals[1] += dropped
    beam.totals[2] += found - kept


@kernel
def _reduce(
    tape: Steps,
    sizes: Words,
    terminal: Words,
    edges: Words,
    table: Steps,
    nodes: Words,
    starts: Words,
) -> int:
    """From the bottom up, skip the states whose steps agree, and merge those that are alike."""
    levels, at, count = len(sizes) - 1, len(tape), 1
    for height in range(levels):
        size, here = sizes[levels - 1 - height], height & 1
        at -= size
        mask = cleared(table, size)
        for state in range(size):
            high, low = np.int64(tape[at + state, 0]), np.int64(tape[at + state, 1])
            high = edges[1 - here, high] if high >= 0 else terminal[-1 - high]
            low = edges[1 - here, low] if low >= 0 else terminal[-1 - low]
            edges[here, state] = high
            if high != low:
                slot = (high * _MIX + low) * _MIX >> 32 & mask
                node = int(table[slot])
                while node >= 0 and (nodes[0, node] != high or nodes[1, node] != low):
                    slot = slot + 1 & mask
                    node = int(table[slot])
                if node < 0:
                    node = table[slot] = count
                    nodes[0, node], nodes[1, node] = high, low
                    count += 1
                edges[here, state] = 2 * node
        starts[height + 1] = count
    return int(edges[levels - 1 & 1, 0])
