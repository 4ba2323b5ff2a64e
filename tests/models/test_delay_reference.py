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


def cool_lex(n, k):
    """Each word moves to its front the bit that follows its first 10, or else its last bit."""
    word = "0" * (n - k) + "1" * k
    for _ in range(comb(n, k)):
        yield word
        end = min(word.index("10") + 3, n) if "10" in word else n
        word = word[end - 1] + word[: end - 1] + word[end:]


@pytest.mark.parametrize(("n", "k"), [(6, 3), (8, 4), (9, 3), (11, 6), (12, 4)])
def test_the_order_is_that_of_the_necklaces_in_reverse_cool_lex(n, k):
    """A second construction of the order, with no delay function and no register.

    The bits that pass cell 0 spell the shortest repeating part of each necklace in turn. A mask
    is n − 1 bits of that cycle, and one more that makes up its weight.
    """
    first, *others = [w for w in cool_lex(n, k) if w == min(w[i:] + w[:i] for i in range(n))]
    cycle = "".join(word[: (word * 2).index(word, 1)] for word in [first, *reversed(others)])
    windows = [(cycle * 2)[start : start + n - 1] for start in range(len(cycle))]
    expected = [window + str(k - window.count("1")) for window in windows]
    assert [mask_text(n, mask) for mask in delay_vectors(n, k)] == expected


def test_each_step_is_plain_or_delayed():
    texts = [mask_text(9, mask) for mask in delay_vectors(9, 4)]
    for x, following in pairwise([*texts, texts[0]]):
        assert following in (x[1:] + x[0], x[1:-1] + x[0] + x[-1])


@pytest.mark.parametrize("k", [-1, 7])
def test_a_bad_weight_is_refused_at_once(k):
    with pytest.raises(InputError, match="k must be a whole number from 0 to 6"):
        delay_vectors(6, k)
