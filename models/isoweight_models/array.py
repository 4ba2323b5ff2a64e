"""Golden reference of the array: many lanes that judge one stream, each behind its own wiring.

A fixed permutation of a uniform weight-k mask is another one. So each lane judges the *source
mask* with its cells in an order of the lane's own, and every lane's masks are uniform.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

Wiring = tuple[int, ...]
"""The cell of the source mask that each component reads."""


@lru_cache(maxsize=8)
def wirings(n: int, lanes: int, digest: bytes) -> tuple[Wiring, ...]:
    """A random permutation for each lane, drawn from the circuit's `digest`.

    No symmetry of a model follows them. One rule serves enumeration: the components are dealt to
    the lanes in a random order, and a lane wires the j-th that it was dealt to cell j.
    """

    def shuffled(label: str) -> list[int]:
        keys = hashlib.shake_256(digest + label.encode()).digest(8 * n)
        return sorted(range(n), key=lambda i: keys[8 * i : 8 * i + 8])

    deck, made = shuffled("deck"), []
    for lane in range(lanes):
        dealt = deck[lane::lanes]
        taken = set(dealt)
        readers = dealt + [component for component in shuffled(str(lane)) if component not in taken]
        made.append(tuple(sorted(range(n), key=readers.__getitem__)))
    return tuple(made)


def wired(mask: int, wiring: Wiring) -> int:
    """The fault mask that a lane makes of a source mask."""
    return sum((mask >> cell & 1) << component for component, cell in enumerate(wiring))


class EnumerationPass(NamedTuple):
    """One period of the delay generator at weight k − 1, with the cell `held` at 1 besides.

    Masks that have that cell already are skipped. If `partial`, only lanes below n mod `lanes`
    count.
    """

    held: int
    partial: bool


def enumeration_passes(n: int, lanes: int) -> list[EnumerationPass]:
    """Together these judge each weight-k mask k times: once for each of its failures.

    In a pass, a lane judges all the masks in which one component has failed: the one that it
    wires to the held cell. Over the passes, that is each component once.
    """
    return [EnumerationPass(held, (held + 1) * lanes > n) for held in range(-(-n // lanes))]


class ArrayTally(NamedTuple):
    """`hits` counts fatal masks, and `hit_clocks` the source masks that gave any."""

    hits: int
    hit_clocks: int
    sample: tuple[int, ...]


def array_tally(
    fails: Callable[[int], bool],
    lanes: Sequence[Wiring],
    masks: Iterable[int],
    keep: int = 0,
    offset: int = 0,
) -> ArrayTally:
    """Source mask number j among those with a hit may go into slot j mod `keep` of the sample.

    It does if j and `offset` agree modulo the `stride`. So the sample thins out as hits come, and
    is spread over the whole run however many there are. `keep` is odd, or 0 for no sample.
    """
    hits = hit_clocks = 0
    slots: dict[int, int] = {}
    for mask in masks:
        if fatal := sum(fails(wired(mask, wiring)) for wiring in lanes):
            if keep and (hit_clocks - offset) % stride(hit_clocks, keep) == 0:
                slots[hit_clocks % keep] = mask
            hits, hit_clocks = hits + fatal, hit_clocks + 1
    return ArrayTally(hits, hit_clocks, tuple(slots[slot] for slot in range(len(slots))))


def stride(hit_clock: int, keep: int) -> int:
    """1 on the first lap of the slots, 2 on the second, 4 on the next two, and so on."""
    return 1 << (hit_clock // keep).bit_length()


def slot_weights(hit_clocks: int, keep: int, offset: int) -> list[int]:
    """For each slot of the sample: one over the chance, for a random `offset`, that it is there.

    A sum over the sample with these weights is thus an unbiased estimate of the sum over all the
    source masks with a hit, whatever the stream (Horvitz and Thompson).
    """
    if hit_clocks <= keep:
        return [1] * hit_clocks
    step = stride(hit_clocks - 1, keep)
    earlier, inverse = keep * step // 2, pow(keep, -1, step)
    # The one number below keep·step that belongs in each slot and agrees with the offset.
    numbers = (slot + keep * ((offset - slot) * inverse % step) for slot in range(keep))
    # An earlier mask that nothing came to replace needed only to agree modulo half the stride.
    spared = range(hit_clocks - earlier, earlier)
    return [step // 2 if j % earlier in spared else step for j in numbers]
