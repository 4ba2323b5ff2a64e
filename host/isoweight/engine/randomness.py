"""Random rows and numbers for the kernels.

The generator is xoshiro256++ (Blackman and Vigna, "Scrambled linear pseudorandom number
generators"), one instance for each word of a row. Its state is planes, so a batch's stream depends
on its seed alone and not on the thread or the CPU's vector width.
"""

import numpy as np

from isoweight.engine.planes import (
    WORDS,
    Planes,
    Row,
    any_column,
    inline,
    load,
    planes,
    spread,
    store,
)

_SPARE, _UNUSED = 4, 5


def seeded(seed: int) -> Planes:
    """Four rows of state, a row of spare words, and the number of those not yet used."""
    state = planes(6)
    state[:4] = np.random.SeedSequence(seed).generate_state(4 * WORDS, np.uint64).reshape(4, WORDS)
    return state


@inline
def _step(a: Row, b: Row, c: Row, d: Row) -> tuple[Row, Row, Row, Row, Row]:
    total = a + d
    c_next, d_next = c ^ a, d ^ b
    output = (total << 23 | total >> 41) + a
    return output, a ^ d_next, b ^ c_next, c_next ^ b << 17, d_next << 45 | d_next >> 19


@inline
def _save(state: Planes, a: Row, b: Row, c: Row, d: Row) -> None:
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, d)


@inline
def random_row(state: Planes) -> Row:
    output, a, b, c, d = _step(load(state, 0), load(state, 1), load(state, 2), load(state, 3))
    _save(state, a, b, c, d)
    return output


@inline
def random_fraction(state: Planes) -> float:
    """Uniform on [0, 1), in steps of 2^-53."""
    unused = np.int64(state[_UNUSED, 0])
    if unused == 0:
        store(state, _SPARE, random_row(state))
        unused = np.int64(WORDS)
    state[_UNUSED, 0] = unused - 1
    return float(np.int64(state[_SPARE, unused - 1] >> np.uint64(11)) * 2.0**-53)


@inline
def random_below(state: Planes, limit: int) -> int:
    return int(random_fraction(state) * limit)


@inline
def bernoulli(state: Planes, among: Row, probability: float) -> Row:
    """Each set column of `among`, independently, with exactly this probability.

    Every column compares a random binary fraction with the probability, digit by digit, until they
    differ. Nothing is rounded, however small the probability.
    """
    if probability >= 1.0:
        return among
    a, b, c, d = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    chosen = spread(0)
    while probability > 0.0 and any_column(among):
        for _ in range(4):
            differs, a, b, c, d = _step(a, b, c, d)
            probability *= 2.0
            digit = int(probability)
            probability -= digit
            chosen |= among & differs & -digit
            among &= differs ^ -1
    _save(state, a, b, c, d)
    return chosen
