import random
from itertools import islice
from math import isqrt, prod

import numpy as np
import pytest

from isoweight_models import prng
from isoweight_models.errors import InputError

PRIME_FACTORS = (3, 3, 5, 7, 13, 17, 97, 193, 241, 257, 673, 65537, 22253377)


def bits_of(state):
    return [word >> i & 1 for word in state for i in range(32)]


def matrix_of(step):
    units = [
        tuple(1 << i if j == word else 0 for j in range(3)) for word in range(3) for i in range(32)
    ]
    return np.array([bits_of(step(*unit)) for unit in units], float)


def has_full_period(step):
    """A linear map of order 2^96 − 1 that fixes no state under any proper power."""

    def power(exponent):
        result, square = np.eye(96), matrix_of(step)
        for digit in reversed(f"{exponent:b}"):
            result = result @ square % 2 if digit == "1" else result
            square = square @ square % 2
        return result

    def is_invertible(matrix):
        basis = []
        for row in (int("".join(str(int(bit)) for bit in row), 2) for row in matrix):
            for vector in basis:
                row = min(row, row ^ vector)
            basis.append(row)
        return all(basis)

    return (power(prng.PERIOD) == np.eye(96)).all() and all(
        is_invertible((power(prng.PERIOD // p) + np.eye(96)) % 2) for p in set(PRIME_FACTORS)
    )


def test_every_nonzero_state_has_the_stated_period():
    assert prod(PRIME_FACTORS) == prng.PERIOD == 2**96 - 1
    assert all(p % d for p in PRIME_FACTORS for d in range(2, isqrt(p) + 1))
    draw, matrix = random.Random(1), matrix_of(prng.step)
    for _ in range(100):
        state = [draw.getrandbits(32) for _ in range(3)]
        assert list(bits_of(state) @ matrix % 2) == bits_of(prng.step(*state))
    assert has_full_period(prng.step)


def test_the_period_check_rejects_a_stray_tap():
    def stray(a, b, c):
        x, y, z = prng.step(a, b, c)
        return x, y, z ^ b >> 7

    assert not has_full_period(stray)


def test_no_stream_starts_from_the_zero_state():
    assert all(any(prng.seeded(0, lane)) for lane in range(16))


def test_one_seed_bit_changes_half_of_the_first_word(monkeypatch):
    def changed_bits():
        first = next(prng.random_words(0))
        return [(first ^ next(prng.random_words(1 << bit))).bit_count() for bit in range(64)]

    assert abs(np.mean(changed_bits()) - 16) < 1.1  # three standard errors
    assert min(changed_bits()) >= 7
    monkeypatch.setattr(prng, "WARM_UP", 4)
    assert np.mean(changed_bits()) < 12


def test_streams_are_unrelated():
    words = [np.fromiter(islice(prng.random_words(7, lane), 2000), float) for lane in range(16)]
    assert abs(np.corrcoef(words) - np.eye(16)).max() < 4.5 / 2000**0.5


@pytest.mark.parametrize("seed", [-1, 2**64, 1.0, None])
def test_a_bad_seed_is_refused_at_once(seed):
    with pytest.raises(InputError, match="seed"):
        prng.random_words(seed)
