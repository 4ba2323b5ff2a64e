from itertools import islice

import numpy as np
import pytest
from scipy.stats import chisquare

from isoweight_models.errors import InputError
from isoweight_models.prng import random_words
from isoweight_models.uniform import LAG, uniform_values

LEVEL = 1e-4


def take(stream, count):
    return np.fromiter(islice(stream, count), np.int64)


def singles(values, n):
    return chisquare(np.bincount(values, minlength=n)).pvalue


def pairs(values, n, lag):
    """Of pairs that share no value, so that the counts are multinomial."""
    blocks = values[: len(values) // (2 * lag) * 2 * lag].reshape(-1, 2, lag)
    return singles((blocks[:, 0] * n + blocks[:, 1]).ravel(), n * n)


@pytest.mark.parametrize("n", [2, 3, 5, 8, 31, 32, 33, 64, 100, 683, 1000, 1024])
def test_singles_and_pairs_are_uniform(n):
    values = take(uniform_values(n, seed=n), 120_000)
    assert set(values) == set(range(n))
    assert singles(values, n) > LEVEL
    for lag in (1, 2, LAG, LAG + 1):
        assert singles((values[lag:] - values[:-lag]) % n, n) > LEVEL
        assert n > 100 or pairs(values, n, lag) > LEVEL


def test_those_checks_reject_modulo_bias_and_shared_bits():
    words = take(random_words(1), 120_000)
    assert singles(words % 128 % 31, 31) < LEVEL
    bits = words & 1
    window = bits[2:] + 2 * bits[1:-1] + 4 * bits[:-2]
    assert pairs(window, 8, 1) < LEVEL


@pytest.mark.parametrize(("seed", "other"), [(0, 1), (1, 2), (6, 7), (0, 2**63)])
def test_neighbouring_seeds_give_unrelated_streams(seed, other):
    first, second = (take(uniform_values(31, s), 20_000) for s in (seed, other))
    assert singles(first * 31 + second, 31**2) > LEVEL


def test_no_seed_bit_is_slow_to_show():
    starts = np.array([take(uniform_values(31, 1 << bit), LAG) for bit in range(64)])
    assert (starts == take(uniform_values(31, 0), LAG)).mean() < 3 / 31


def test_seed_zero_is_as_good_as_any():
    assert singles(take(uniform_values(31, 0), 10_000), 31) > LEVEL


@pytest.mark.parametrize("n", [1, 1025, 2.0, True])
def test_a_bad_size_is_refused_at_once(n):
    with pytest.raises(InputError, match="n must be a whole number from 2 to 1024"):
        uniform_values(n, 0)
