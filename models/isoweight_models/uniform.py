"""Golden reference of the uniform front end."""

from collections import deque
from collections.abc import Iterator

from isoweight_models.core_limits import check_size
from isoweight_models.prng import WORD_BITS, random_words

GUARD_BITS = 10
"""Bits of the random fraction beyond those of a value."""
LAG = 3
"""Each value builds on the one this many clocks back, so the modular sum can be pipelined."""


def fraction_bits(n: int) -> int:
    return (n - 1).bit_length() + GUARD_BITS


def uniform_values(n: int, seed: int) -> Iterator[int]:
    """The endless stream of values on 0 … n−1 that the front end emits after loading `seed`.

    Scaling a random fraction gives an increment whose chances are within 2^-10 of 1/n,
    relatively. Summing increments modulo n is a random walk on a cyclic group, which shrinks
    what bias is left by that factor again at every step.

    Args:
        n: How many values there are, from 2 to 1024.
        seed: From 0 to 2^64 − 1.

    Returns:
        An iterator of the values.

    Raises:
        InputError: An argument is out of range.
    """
    check_size(n)
    return _walk(n, random_words(seed))


def _walk(n: int, words: Iterator[int]) -> Iterator[int]:
    bits = fraction_bits(n)
    recent = deque([0] * LAG, maxlen=LAG)
    for word in words:
        fraction = word >> (WORD_BITS - bits)
        recent.append((recent[0] + fraction * n // 2**bits) % n)
        yield recent[-1]
