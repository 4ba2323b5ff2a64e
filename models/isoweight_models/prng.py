"""The pseudorandom source: a 96-bit xorshift-class generator that gives 32 bits a step.

Its shape suits four-input lookup tables. The two seeded words take two taps, which leaves room
for the load multiplexer, and the third takes four. The distances come from a search for a
primitive characteristic polynomial with many terms (45) and quick diffusion.

The word `lane` in these released names numbers a stream. It is not a lane of the device.
"""

from collections.abc import Iterator

from isoweight_models.core_limits import SEED_BITS, check_seed

WORD_BITS = 32
PERIOD = 2**96 - 1
WARM_UP = 10
"""Steps discarded after seeding. Seven spread a change of one seed bit over half the word."""
LANE_TURN = 5
"""Each further stream takes the seed rotated left by this many more bits."""

_WORD = 2**WORD_BITS - 1

State = tuple[int, int, int]


def rotate_left(value: int, distance: int, width: int) -> int:
    distance %= width
    return (value << distance | value >> (width - distance)) % 2**width


def lane_constant(lane: int) -> int:
    """The third word's first value. It is never 0, so no seed gives the all-zero state."""
    return 0x9E3779B9 * (lane + 1) & _WORD


def seeded(seed: int, lane: int = 0) -> State:
    check_seed(seed)
    turned = rotate_left(seed, LANE_TURN * lane, SEED_BITS)
    return turned & _WORD, turned >> WORD_BITS, lane_constant(lane)


def step(a: int, b: int, c: int) -> State:
    return (
        (b << 11 ^ b >> 21 ^ c << 5) & _WORD,
        (c << 11 ^ c >> 21 ^ b >> 2) & _WORD,
        (a << 18 ^ a >> 14 ^ b ^ c << 9 ^ c >> 4) & _WORD,
    )


def random_words(seed: int, lane: int = 0) -> Iterator[int]:
    """The endless stream of 32-bit words.

    Args:
        seed: From 0 to 2^64 − 1.
        lane: Picks one of the seed's separate streams.

    Returns:
        An iterator of the words.

    Raises:
        InputError: The seed is out of range.
    """
    state = seeded(seed, lane)
    for _ in range(WARM_UP):
        state = step(*state)
    return _words_from(state)


def _words_from(state: State) -> Iterator[int]:
    while True:
        yield state[2]
        state = step(*state)
