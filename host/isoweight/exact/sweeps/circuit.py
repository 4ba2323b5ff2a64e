"""A sweep over any circuit.

A gate is *active* from the level of the first input below it to that of the last. It is *open* if
it is undecided, and reaches the output through undecided gates. A state says which active gates
are open, with the counts so far of each open vote and the parity of each open XOR. That fixes the
rest of the function: an AND's operand that has been touched and is not open must have been true.

States take their steps 512 at a time, as the columns of planes: values go up the active gates, and
then openness comes down.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isoweight.core.strata import Floats
from isoweight.engine.planes import (
    COLUMNS,
    WORDS,
    Planes,
    Row,
    clear,
    has_column,
    inline,
    kernel,
    load,
    planes,
    spread,
    store,
    transpose_square,
)
from isoweight.exact.algebra import Tick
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
from isoweight_models.logic.circuit import Circuit, Op

_AND, _XOR = int(Op.AND), int(Op.XOR)
_BLOCK = COLUMNS // 2
_TRUE, _FALSE, _UNDECIDED = range(3)
_GATES_A_CALL = 1 << 20


class Wiring(NamedTuple):
    """By node. A vote counts its true and its false operands, and is decided by an overflow."""

    op: Words
    digits: Words
    """[node, 0 for true and 1 for false]: how many binary digits each count has."""
    initial: Words
    """Both counts at the start, the true one in the low digits."""
    first_reader: Words
    readers: Words
    """Twice the gate, plus one if it reads this node inverted."""

    @classmethod
    def of(cls, circuit: Circuit) -> Wiring:
        ops, initial = [0] * circuit.nodes, [0] * circuit.nodes
        digits = np.zeros((circuit.nodes, 2), np.int64)
        read, readers = list[int](), list[int]()
        for node, (op, operands, threshold) in circuit.numbered():
            ops[node] = op
            read += operands
            readers += [2 * node] * len(operands)
            if op is Op.XOR:
                digits[node, 0] = 1
            elif op is Op.ATLEAST:
                true, false = threshold, len(operands) - threshold + 1
                low, high = digits[node] = (true - 1).bit_length(), (false - 1).bit_length()
                initial[node] = (1 << low) - true | (1 << high) - false << low
        literals = np.array(read)
        order = np.argsort(literals >> 1, kind="stable")
        starts = np.searchsorted(literals[order] >> 1, np.arange(circuit.nodes + 1))
        listed = (np.array(readers) | literals & 1)[order]
        return cls(np.array(ops), digits, np.array(initial), starts, listed)


class _Schedule(NamedTuple):
    tests: Words
    last: Words
    """By node, the level of the last input below it."""
    untouched: Words
    """By node, the level until which it has an operand with no input decided."""
    arrivals: Words
    """The gates, in the order in which they become active."""
    first_arrival: Words
    output: int


class _Work(NamedTuple):
    before: Planes
    after: Planes
    news: Planes
    """Three rows for each active gate: what its operands have told it."""
    active: Words
    """[level & 1, place]: how many gates are active, and then those, operands first."""
    offset: Words
    """[level & 1, node]: its first row in `after`, and so in the next level's `before`."""
    place: Words
    stirred: Words
    """By node, the last level at which an operand may have been decided."""


class CircuitSweep:
    """The circuit's output must be a gate, and `order` must list every input that it reads."""

    first_width = 128

    def __init__(self, circuit: Circuit, wiring: Wiring, order: Sequence[int]) -> None:
        self.tests, self._wiring = order, wiring
        levels, gates = len(order), slice(circuit.inputs + 1, None)
        spans = np.zeros((3, circuit.nodes), np.int64)
        spans[0], tests = levels, np.array(order)
        spans[:2, tests + 1] = np.arange(levels)
        _spread_spans(wiring, spans)
        first, last, untouched = spans
        arrivals = np.argsort(first[gates], kind="stable") + circuit.inputs + 1
        starts = np.searchsorted(first[arrivals], np.arange(levels + 1))
        self._schedule = _Schedule(tests, last, untouched, arrivals, starts, circuit.output)

        def by_level(amounts: Words) -> Floats:
            arriving = np.bincount(first[gates], amounts, levels + 1)
            return np.cumsum(arriving - np.bincount(last[gates] + 1, amounts, levels + 1))[:-1]

        rows = by_level(1 + wiring.digits[gates].sum(axis=1))
        self.words = int(rows.max()) // 64 + 1
        self._rows = float(rows.mean())
        self._links = float(by_level(np.diff(wiring.first_reader)[gates]).mean())

    def seconds(self, states: float) -> float:
        blocks = states / _BLOCK + len(self.tests)
        return 1e-9 * (
            states * (30 + self._rows / 12) + blocks * (35 * self._rows + 8 * self._links)
        )

    def run(self, odds: Floats, width: int, tick: Tick) -> Swept:
        nodes, rows = len(self._wiring.op), 64 * self.words
        work = _Work(
            planes(rows),
            planes(2 * rows),
            planes(3 * rows + 2),
            np.zeros((2, rows + 1), np.int64),
            np.zeros((2, nodes), np.int64),
            np.zeros(nodes, np.int64),
            np.full(nodes, -1),
        )
        work.news[-1, : WORDS // 2] = ~np.uint64(0)  # the columns in which the input is true

        def advance(beam: Beam, level: int) -> tuple[int, int]:
            tick()
            return _advance(self._wiring, self._schedule, work, odds, beam, level)

        return carry_out(self, width, advance)


@kernel
def _spread_spans(wiring: Wiring, spans: Words) -> None:
    for node in range(len(wiring.op)):
        for at in range(wiring.first_reader[node], wiring.first_reader[node + 1]):
            gate = wiring.readers[at] >> 1
            spans[0, gate] = min(spans[0, gate], spans[0, node])
            spans[1, gate] = max(spans[1, gate], spans[1, node])
            spans[2, gate] = max(spans[2, gate], spans[0, node])


@kernel
def _advance(
    wiring: Wiring, schedule: _Schedule, work: _Work, odds: Floats, beam: Beam, level: int
) -> tuple[int, int]:
    used = effort = 0
    while level < len(schedule.tests) and effort < _GATES_A_CALL:
        size, unit = beam.sizes[level], schedule.tests[level]
        if used + size > len(beam.tape):
            break
        old_words, words = _activate(wiring, schedule, work, level, len(beam.keys[0]))
        found, down, mask = 0, 0.0, cleared(beam.table, 2 * size)
        for base in range(0, size, _BLOCK):
            count = min(_BLOCK, size - base)
            for state in range(count):
                for word in range(old_words):
                    row, key = 64 * word + (state & 63), beam.keys[base + state, word]
                    work.before[row, state >> 6] = work.before[row, state + _BLOCK >> 6] = key
            for word in range(old_words):
                transpose_square(work.before, 64 * word)
            _step(wiring, schedule, work, level, words)
            for word in range(words):
                transpose_square(work.after, 64 * word)
            for side in range(2):
                for state in range(count):
                    column, mass = side * _BLOCK + state, beam.mass[base + state] * odds[unit, side]
                    alive = 0
                    for word in range(words):
                        key = np.int64(work.after[64 * word + (column & 63), column >> 6])
                        beam.next_keys[found, word] = key
                        alive |= int(key)
                    if alive:
                        end = merge(beam, found, words, mask, mass)
                        found += end == found
                    elif has_column(work.news, len(work.news) - 2, column):
                        end, down = DOWN, down + mass
                    else:
                        end = UP
                    beam.tape[used + base + state, side] = end
            effort += work.active[level & 1, 0]
        beam.totals[0] += down
        prune(beam, level, found, words, used)
        level, used = level + 1, used + size
    return level, used


@inline
def _rows(wiring: Wiring, gate: int) -> int:
    return int(1 + wiring.digits[gate, 0] + wiring.digits[gate, 1])


@inline
def _activate(
    wiring: Wiring, schedule: _Schedule, work: _Work, level: int, most_words: int
) -> tuple[int, int]:
    """List this level's gates and give them rows. Returns a state's words before and after it."""
    now, arrivals = level & 1, schedule.arrivals
    old, old_end = 1, work.active[1 - now, 0] + 1
    new, new_end = schedule.first_arrival[level], schedule.first_arrival[level + 1]
    count, old_rows, staying, leaving = 0, 0, 0, 64 * most_words
    while old < old_end or new < new_end:
        if new == new_end or (old < old_end and work.active[1 - now, old] < arrivals[new]):
            gate = work.active[1 - now, old]
            old += 1
            if schedule.last[gate] < level:
                continue
            old_rows += _rows(wiring, gate)
        else:
            gate = arrivals[new]
            new += 1
            work.offset[1 - now, gate] = -1
        work.place[gate] = 3 * count
        count += 1
        work.active[now, count] = gate
        if schedule.last[gate] > level:
            work.offset[now, gate] = staying
            staying += _rows(wiring, gate)
        else:
            work.offset[now, gate] = leaving
            leaving += _rows(wiring, gate)
    work.active[now, 0] = count
    return old_rows + 63 >> 6, staying + 63 >> 6


@inline
def _step(wiring: Wiring, schedule: _Schedule, work: _Work, level: int, words: int) -> None:
    """Decide this level's input in a block of states. The fatal columns go in `news[-2]`."""
    now, after, news = level & 1, work.after, work.news
    count = work.active[now, 0]
    clear(after, max(0, 64 * words - 64), 64 * words)
    clear(news, 0, 3 * count)
    for at in range(count):
        gate = work.active[now, at + 1]
        source, target = work.offset[1 - now, gate], work.offset[now, gate]
        for row in range(_rows(wiring, gate)):
            if source >= 0:
                store(after, target + row, load(work.before, source + row))
            else:
                store(after, target + row, spread(-((wiring.initial[gate] << 1 | 1) >> row & 1)))
    node, true, undecided = schedule.tests[level] + 1, load(news, len(news) - 1), spread(0)
    false, stirred = true ^ -1, True
    for at in range(count):
        for link in range(wiring.first_reader[node], wiring.first_reader[node + 1]):
            reader, inverted = wiring.readers[link] >> 1, wiring.readers[link] & 1
            row = work.place[reader] + _UNDECIDED
            store(news, row, load(news, row) | undecided)
            if stirred:
                work.stirred[reader] = level
                _count(wiring, work, now, reader, inverted, true)
                _count(wiring, work, now, reader, 1 - inverted, false)
        node = work.active[now, at + 1]
        row, stirred = work.offset[now, node], work.stirred[node] == level
        undecided = load(after, row)
        if stirred:
            true, false = load(news, 3 * at + _TRUE), load(news, 3 * at + _FALSE)
            done = (load(news, 3 * at + _UNDECIDED) | -(schedule.untouched[node] > level)) ^ -1
            if wiring.op[node] == _AND:
                true = done & (false ^ -1)
            elif wiring.op[node] == _XOR:
                true = done & load(after, row + 1)
                false = done ^ true
            true, false = true & undecided, false & undecided
            undecided ^= true | false
            store(after, row, undecided)
    store(news, len(news) - 2, false if schedule.output & 1 else true)
    for at in range(count - 1, -1, -1):
        node, needed = work.active[now, at + 1], spread(-(at == count - 1))
        for link in range(wiring.first_reader[node], wiring.first_reader[node + 1]):
            needed |= load(after, work.offset[now, wiring.readers[link] >> 1])
        start = work.offset[now, node]
        needed &= load(after, start)
        for row in range(start, start + _rows(wiring, node)):
            store(after, row, load(after, row) & needed)


@inline
def _count(wiring: Wiring, work: _Work, now: int, gate: int, side: int, carry: Row) -> None:
    """Add these columns to a gate's count of true or of false operands, and note any overflow."""
    start = work.offset[now, gate] + 1 + side * wiring.digits[gate, 0]
    for row in range(start, start + wiring.digits[gate, side]):
        digit = load(work.after, row)
        store(work.after, row, digit ^ carry)
        carry &= digit
    row = work.place[gate] + side
    store(work.news, row, load(work.news, row) | carry)
