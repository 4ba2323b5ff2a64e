"""Four ways to fill the workspace with masks of one weight. All are exact."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats, Strata
from isoweight.engine.planes import (
    COLUMNS,
    WORDS,
    Planes,
    Row,
    any_column,
    binary_width,
    clear,
    columns_equal,
    count_columns,
    count_failures,
    inline,
    load,
    lowest_bit,
    planes,
    set_column,
    spread,
    store,
)
from isoweight.engine.randomness import random_fraction, random_row

Indices = NDArray[np.int64]
Fractions = NDArray[np.int64]

_FRACTION_BITS = 62
_ROW_BYTES = 8 * WORDS
# Where `deal` keeps its two decoders. The digits of its count come before them.
_LOW, _HIGH = 32, 40


class Spare(NamedTuple):
    rows: Planes
    picks: NDArray[np.uint64]
    """`rows` again, as one run of words."""
    cells: NDArray[np.uint8]
    """The workspace again, as bytes."""
    scores: Floats


def spare_for(work: Planes, n: int, drawn: int) -> Spare:
    rows = planes(max(_HIGH + 2 + n // 4, drawn + 1))
    return Spare(rows, rows.reshape(-1), work.reshape(-1).view(np.uint8), np.empty(COLUMNS))


class OddsTable(NamedTuple):
    """A table for drawing one component in proportion to its odds.

    Each slot holds the byte offset of a component's row. Slots left over by rounding down point at
    the zero row, and a draw that lands there is settled exactly from `leftover`.
    """

    slots: NDArray[np.uint32]
    leftover: Floats


def unrank(n: int, k: int, rank: int) -> Indices:
    """The failures of the mask with this colex rank, ascending, and then a sentinel."""
    members = [n]
    for size in range(k, 0, -1):
        member = members[-1] - 1
        while math.comb(member, size) > rank:
            member -= 1
        rank -= math.comb(member, size)
        members.append(member)
    return np.array(members[::-1], np.int64)


def acceptance(law: Strata, drawn: int) -> float:
    """The probability that so many throws all hit different components."""
    sums = law.suffix_sums(drawn)
    return math.exp(math.lgamma(drawn + 1) + sums[drawn, 0] - drawn * sums[1, 0])


def chances_for(law: Strata, drawn: int) -> Fractions:
    """[i, j]: the chance that component i fails, if j are still to fail from i on."""
    sums = law.suffix_sums(drawn)[: drawn + 1].T
    chances = np.zeros((law.n, drawn + 1))
    with np.errstate(invalid="ignore"):  # in states that no column reaches
        chances[:, 1:] = np.exp(law.log_odds[:, None] + sums[1:, :-1] - sums[:-1, 1:])
    scaled = np.nan_to_num(chances, copy=False).clip(0, 1) * 2.0**_FRACTION_BITS
    return np.minimum(scaled.astype(np.int64), (1 << _FRACTION_BITS) - 1)


def odds_table(law: Strata) -> OddsTable:
    size = 1 << min(16, max(12, (64 * law.n).bit_length()))
    odds = np.exp(law.log_odds - law.log_odds.max())
    share = odds * (size / odds.sum())
    whole = share.astype(np.int64)
    rows = np.repeat(np.arange(law.n + 1), np.append(whole, size - whole.sum()))
    return OddsTable((rows * _ROW_BYTES).astype(np.uint32), np.cumsum(share - whole))


@inline
def count_on(work: Planes, members: Indices, columns: int) -> None:
    """Lay out the next masks in colex order, leaving `members` at the one after them."""
    k = len(members) - 1
    column = 0
    while k and column < columns:
        # The lowest failure runs up to the next one while the others stand still.
        run = min(members[1] - members[0], 64 - (column & 63), columns - column)
        bits = (np.uint64(2) << np.uint64(run - 1)) - np.uint64(1) << np.uint64(column & 63)
        for j in range(1, k):
            work[members[j], column >> 6] |= bits
        for step in range(run):
            set_column(work, members[0] + step, column + step)
        column += run
        members[0] += run - 1
        j = 0
        while j + 1 < k and members[j] + 1 == members[j + 1]:
            members[j] = j
            j += 1
        members[j] += 1


@inline
def _decode(rows: Planes, first: int, bits: int, among: Row, rng: Planes) -> None:
    """Put each column of `among` into one of 2^bits rows, at random."""
    store(rows, first, among)
    for bit in range(bits):
        coin = random_row(rng)
        for row in range(first, first + (1 << bit)):
            columns = load(rows, row)
            store(rows, row + (1 << bit), columns & coin)
            store(rows, row, columns & (coin ^ -1))


@inline
def deal(work: Planes, rows: Planes, rng: Planes, n: int, k: int) -> Row:
    """Uniform masks, with no work done column by column. Returns the columns that were completed.

    Each round gives every column that is still short a random number of whole bits, which counts if
    it names a component that works. How long a column takes says nothing about its mask, so the
    last few can be dropped.
    """
    drawn = min(k, n - k)
    width = binary_width(drawn)
    clear(rows, 0, width)
    short = spread(-1 if drawn else 0)
    while count_columns(short) > COLUMNS // 16:
        _decode(rows, _LOW, 3, spread(-1), rng)
        _decode(rows, _HIGH, binary_width(n - 1) - 3 if n > 8 else 0, short, rng)
        gained = spread(0)
        for i in range(n):
            named = load(rows, _HIGH + (i >> 3)) & load(rows, _LOW + (i & 7))
            held = load(work, i)
            gained |= named & (held ^ -1)
            store(work, i, held | named)
        for digit in range(width):
            held = load(rows, digit)
            store(rows, digit, held ^ gained)
            gained &= held
        short = columns_equal(rows, width, drawn) ^ -1
    for i in range(n if drawn < k else 0):
        store(work, i, load(work, i) ^ -1)
    return short ^ -1


@inline
def throw(work: Planes, spare: Spare, rng: Planes, n: int, drawn: int, table: OddsTable) -> Row:
    """Give each column `drawn` failures with replacement, in proportion to the odds.

    Returns the columns where none repeats. Their masks have exactly the conditional law.
    """
    picks, cells, slots = spare.picks, spare.cells, table.slots
    in_range = np.uint64(len(slots) - 1)
    for _ in range(drawn):
        for row in range(COLUMNS // WORDS // 4):
            store(spare.rows, row, random_row(rng))
        for byte in range(8 * work.shape[-1]):
            # Every load comes before the stores: some CPUs won't let a load pass a store.
            first = _four_slots(slots, picks[np.uint64(2 * byte)], in_range)
            second = _four_slots(slots, picks[np.uint64(2 * byte + 1)], in_range)
            for bit in range(4):
                cells[np.uint64(first[bit]) + np.uint64(byte)] |= np.uint8(1 << bit)
                cells[np.uint64(second[bit]) + np.uint64(byte)] |= np.uint8(16 << bit)
        for word in range(work.shape[-1]):
            rest = np.int64(work[n, word])
            work[n, word] = 0
            while rest:
                spot = random_fraction(rng) * table.leftover[-1]
                low, span = 0, n
                while span > 1:
                    half = span >> 1
                    low += half * (table.leftover[low + half - 1] <= spot)
                    span -= half
                set_column(work, low, 64 * word + lowest_bit(rest))
                rest &= rest - 1
    count_failures(work, n, spare.rows, binary_width(drawn))
    return columns_equal(spare.rows, binary_width(drawn), drawn)


@inline
def _four_slots(slots: NDArray[np.uint32], word: int, in_range: int) -> tuple[int, int, int, int]:
    return (
        slots[word & in_range],
        slots[word >> np.uint64(16) & in_range],
        slots[word >> np.uint64(32) & in_range],
        slots[word >> np.uint64(48) & in_range],
    )


@inline
def walk(work: Planes, rows: Planes, rng: Planes, n: int, drawn: int, chances: Fractions) -> Row:
    """The conditional generator's walk over its table, in every column at once.

    Row j holds the columns that have j failures still to place. Each column compares a random
    binary fraction with its own row's chance, digit by digit. Returns the completed columns.
    """
    clear(rows, 0, drawn)
    store(rows, drawn, spread(-1))
    fewest = most = drawn
    for i in range(n):
        undecided, chosen = load(rows, 0) ^ -1, spread(0)
        place = _FRACTION_BITS
        while place and any_column(undecided):
            place -= 1
            digit = spread(0)
            for left in range(fewest, most + 1):
                digit |= load(rows, left) & -(chances[i, np.uint64(left)] >> place & 1)
            differs = random_row(rng)
            chosen |= undecided & differs & digit
            undecided &= differs ^ -1
        store(work, i, chosen)
        for left in range(fewest, most + 1):
            columns = load(rows, left)
            store(rows, left - 1, load(rows, left - 1) | columns & chosen)
            store(rows, left, columns & (chosen ^ -1))
        if fewest > 1 and any_column(load(rows, fewest - 1)):
            fewest -= 1
        if not any_column(load(rows, most)):
            most -= 1
    return load(rows, 0)
