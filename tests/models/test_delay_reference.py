from itertools import combinations, pairwise
from math import comb

import pytest

from isoweight_models.delay import delay_vectors, mask_text
from isoweight_models.errors import InputError


@pytest.mark.parametrize("n", range(2, 15))
def test_a_period_is_every_combination_once(n):
    for k in range(n + 1):
        expected = sorted(sum(1 << i for i in ones) for ones in combinations(range(n), k))
        assert sorted(delay_vectors(n, k)) == expected


@pytest.mark.parametrize(("n", "k"), [(31, 3), (32, 4), (64, 2), (64, 3), (64, 62), (1024, 1)])
def test_wide_registers_have_the_full_period(n, k):
    masks = list(delay_vectors(n, k))
    assert len(masks) == len(set(masks)) == comb(n, k)
    assert {mask.bit_count() for mask in masks} == {k}


def test_the_order_for_three_of_six():
    assert " ".join(mask_text(6, mask) for mask in delay_vectors(6, 3)) == (
        "000111 001110 011100 111000 110010 100110 001101 011010 110100 101010 "
        "010101 101001 010011 100101 001011 010110 101100 011001 110001 100011"
    )


def test_each_step_is_plain_or_delayed():
    texts = [mask_text(9, mask) for mask in delay_vectors(9, 4)]
    for x, following in pairwise([*texts, texts[0]]):
        assert following in (x[1:] + x[0], x[1:-1] + x[0] + x[-1])


@pytest.mark.parametrize("k", [-1, 7])
def test_a_bad_weight_is_refused_at_once(k):
    with pytest.raises(InputError, match="k must be a whole number from 0 to 6"):
        delay_vectors(6, k)
