import random
from collections import Counter
from itertools import combinations, islice, pairwise

import numpy as np
import pytest
from scipy.stats import chisquare

from isoweight_models import shift
from isoweight_models.errors import InputError
from isoweight_models.shift import shift_vectors, shuffle_layer, two_ring_step
from isoweight_models.uniform import uniform_values


def moved(step, letters):
    """Where a step takes each letter, found by sending a single 1 through it."""
    places = {step(1 << i).bit_length() - 1: letter for i, letter in enumerate(letters)}
    return "".join(places[place] for place in range(len(letters)))


@pytest.mark.parametrize(("cut", "after"), [(2, "cabgdef"), (6, "gabcdef"), (0, "agbcdef")])
def test_two_rings_rotate(cut, after):
    assert moved(lambda mask: two_ring_step(7, mask, cut), "abcdefg") == after


@pytest.mark.parametrize(
    ("before", "coins", "after"),
    [("abcdef", 0, "adbecf"), ("abcdef", 0b101, "dabefc"), ("abcde", 0b110, "adebc")],
)
def test_a_shuffle_layer_interleaves_the_halves(before, coins, after):
    assert moved(lambda mask: shuffle_layer(len(before), mask, coins), before) == after


def test_the_cuts_are_the_front_ends_values():
    steps = pairwise(shift_vectors(31, 0b1011, 9))
    for (before, after), cut in zip(steps, islice(uniform_values(31, 9), 200), strict=False):
        assert after == two_ring_step(31, before, cut)


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("n", [2, 3, 31, 64, 65, 1024])
def test_a_stream_starts_at_its_mask_and_keeps_the_weight(n, fast):
    mask = random.Random(n).getrandbits(n) | 1
    masks = list(islice(shift_vectors(n, mask, 0, fast_mixing=fast), 300))
    assert masks[0] == mask
    assert {m.bit_count() for m in masks} == {mask.bit_count()}
    assert max(masks) < 2**n


def uniformity(n, k, fast):
    """Every 41st mask, since successive ones are correlated."""
    masks = [sum(1 << i for i in ones) for ones in combinations(range(n), k)]
    stream = shift_vectors(n, masks[0], 1, fast_mixing=fast)
    counts = Counter(islice(stream, 41, 41 * 30 * len(masks), 41))
    return chisquare([counts[mask] for mask in masks]).pvalue


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(("n", "k"), [(2, 1), (3, 1), (5, 2), (8, 3), (9, 7)])
def test_masks_are_uniform(n, k, fast):
    assert uniformity(n, k, fast) > 1e-4


def test_that_check_rejects_cuts_that_never_split_the_register(monkeypatch):
    monkeypatch.setattr(shift, "two_ring_step", lambda n, mask, _: two_ring_step(n, mask, n - 1))
    assert uniformity(8, 3, False) < 1e-4


def variance_ratios(n, fast):
    """For two failed neighbours, for three failures in one half, and for the worst single cell."""
    draw, chains, length = random.Random(n), 600, 128
    starts = [sum(1 << i for i in draw.sample(range(n), 4)) for _ in range(chains)]
    streams = [shift_vectors(n, mask, seed, fast_mixing=fast) for seed, mask in enumerate(starts)]
    masks = np.array([list(islice(stream, length)) for stream in streams], np.uint64)
    cells = (masks[..., None] >> np.arange(n, dtype=np.uint64) & 1).astype(bool)
    scores = [(cells[..., 1:] & cells[..., :-1]).any(-1), cells[..., : n // 2].sum(-1) >= 3, cells]
    return [np.max(length * s.mean(1).var(0) / s.var((0, 1))) for s in scores]


@pytest.mark.parametrize("n", [31, 64])
def test_fast_mixing_is_nearly_independent_and_two_rings_are_not(n):
    assert max(variance_ratios(n, fast=True)) < 1.5
    assert variance_ratios(n, fast=False)[0] > 10


@pytest.mark.parametrize("mask", [-1, 256])
def test_a_mask_must_fit(mask):
    with pytest.raises(InputError, match="mask"):
        shift_vectors(8, mask, 0)
