"""Golden reference of the controlled-shift generator. Bit i of a mask is cell i."""

from collections.abc import Iterator

from isoweight_models.core_limits import check_size, check_whole
from isoweight_models.prng import WORD_BITS, random_words, rotate_left
from isoweight_models.uniform import uniform_values

SHUFFLE_LAYERS = 3
LAYER_TURN = 11
"""Each further shuffle layer takes the random bits rotated left by this many more places."""


def shift_vectors(n: int, mask: int, seed: int, *, fast_mixing: bool = False) -> Iterator[int]:
    """The endless stream that the generator emits after a load. It begins with `mask`.

    Args:
        n: Cells in a mask, from 2 to 1024.
        mask: The mask that is loaded. Every later one has its weight.
        seed: From 0 to 2^64 − 1.
        fast_mixing: Chooses the shuffle variant.

    Returns:
        An iterator of the masks.

    Raises:
        InputError: An argument is out of range.
    """
    check_size(n)
    check_whole("mask", mask, 0, 2**n - 1)
    if fast_mixing:
        return _shuffled(
            n, mask, [random_words(seed, stream) for stream in range(shuffle_streams(n))]
        )
    return _shifted(n, mask, uniform_values(n, seed))


def two_ring_step(n: int, mask: int, cut: int) -> int:
    """Rotates cells 0 … cut and cells cut+1 … n−1, each as a ring, towards higher numbers."""
    size = cut + 1
    low = rotate_left(mask % 2**size, 1, size)
    high = rotate_left(mask >> size, 1, n - size) if size < n else 0
    return high << size | low


def shuffle_layer(n: int, mask: int, coins: int) -> int:
    """A Thorp shuffle: cells i and i + ⌈n/2⌉ go to 2i and 2i + 1, swapped if coin i is 1."""
    high, low = divmod(mask, 2 ** ((n + 1) // 2))
    coins %= 2 ** (n // 2)
    even, odd = low & ~coins | high & coins, high & ~coins | low & coins
    # Binary digits read in base 4 move from place i to place 2i.
    return int(f"{even:b}", 4) + 2 * int(f"{odd:b}", 4)


def shuffle_streams(n: int) -> int:
    """How many random words give a coin to each pair of cells."""
    return -(-(n // 2) // WORD_BITS)


def _shifted(n: int, mask: int, cuts: Iterator[int]) -> Iterator[int]:
    for cut in cuts:
        yield mask
        mask = two_ring_step(n, mask, cut)


def _shuffled(n: int, mask: int, streams: list[Iterator[int]]) -> Iterator[int]:
    """Four masks circulate through an output register and the three layers, one in each."""
    width = WORD_BITS * len(streams)
    stages = [mask] * (SHUFFLE_LAYERS + 1)
    for clock, words in enumerate(zip(*streams, strict=True)):
        coins = sum(word << WORD_BITS * stream for stream, word in enumerate(words))
        filling = clock < SHUFFLE_LAYERS
        if not filling:
            yield stages[0]
        stages = [mask if filling else stages[-1]] + [
            shuffle_layer(n, stages[layer], rotate_left(coins, LAYER_TURN * layer, width))
            for layer in range(SHUFFLE_LAYERS)
        ]
