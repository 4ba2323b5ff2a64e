import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, islice

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from isoweight_models import weigher
from isoweight_models.conditional import (
    CERTAIN,
    conditional_vectors,
    rounding_bias,
    threshold_table,
)
from isoweight_models.errors import InputError

probability = st.one_of(st.floats(-14, -0.01).map(lambda x: 10**x), st.sampled_from([0.0, 1.0]))


@st.composite
def strata(draw, most=7):
    q = draw(st.lists(probability, min_size=2, max_size=most))
    return q, draw(st.integers(q.count(1.0), len(q) - q.count(0.0)))


def law(q, k):
    """P(X)/S(k) for each mask, by the definition, in exact arithmetic."""
    exact, n = list(map(Fraction, q)), len(q)
    chances = {
        sum(1 << i for i in ones): math.prod(x if i in ones else 1 - x for i, x in enumerate(exact))
        for ones in combinations(range(n), k)
    }
    total = sum(chances.values())
    return {mask: chance / total for mask, chance in chances.items()}


def chance_of_walk(n, k, table, mask):
    chance = Fraction(1)
    for cell in range(n):
        failures = (mask % 2**cell).bit_count()
        fails = Fraction(table[failures * (n - k + 1) + cell - failures], CERTAIN)
        chance *= fails if mask >> cell & 1 else 1 - fails
    return chance


@pytest.mark.parametrize(("loaded", "fits"), [(0.30, True), (0.36, False)])
def test_masks_follow_the_conditional_law_and_a_wrong_table_shows(loaded, fits):
    q, count = [0.05, 0.30, 0.1, 0.6, 0.2, 0.02], 12_000
    table = threshold_table([q[0], loaded, *q[2:]], 2)
    seen, wanted = Counter(islice(conditional_vectors(6, 2, table, 5), count)), law(q, 2)
    assert set(seen) == set(wanted)
    test = chisquare([seen[mask] for mask in wanted], [float(x * count) for x in wanted.values()])
    assert test.pvalue > 0.01 if fits else test.pvalue < 1e-6


@given(strata())
def test_the_rounding_bound_holds_for_the_worst_event(stratum):
    q, k = stratum
    table, bias, wanted = threshold_table(q, k), rounding_bias(q, k), law(q, k)
    drawn = {mask: chance_of_walk(len(q), k, table, mask) for mask in wanted}
    assert sum(drawn.values()) == 1, "some walk leaves the stratum"
    for sign in (1, -1):
        excess = (sign * (drawn[x] - wanted[x]) - bias.relative * wanted[x] for x in wanted)
        assert sum(max(0, x) for x in excess) <= bias.absolute + 1e-13
    assert bias.relative < 1e-5 * len(q)
    assert bias.absolute <= len(q) * 2.0**-32


def test_a_thousand_rare_failures_do_not_underflow():
    (mask,) = islice(conditional_vectors(1024, 40, threshold_table([1e-12] * 1024, 40), 1), 1)
    assert mask.bit_count() == 40
    assert 8 < (mask >> 512).bit_count() < 32


@pytest.mark.parametrize(
    ("q", "k", "cause"), [([0, 0, 0.5], 2, "can never fail"), ([0.5, math.nan], 1, "from 0 to 1")]
)
def test_impossible_requests_are_refused(q, k, cause):
    with pytest.raises(InputError, match=cause):
        threshold_table(q, k)


@given(strata(most=11), st.randoms())
def test_a_weight_averaged_over_seeds_is_within_its_bound(stratum, random):
    q, k = stratum
    table, wanted = weigher.cost_table(q, k), law(q, k)
    likeliest, seeds = max(wanted, key=wanted.get), range(2**weigher.DITHER_BITS)
    for mask in {likeliest, random.choice(list(wanted))}:
        exact = float(wanted[mask] / wanted[likeliest]) * weigher.HEAVIEST
        mean = sum(weigher.weight(table, mask, seed) for seed in seeds) / len(seeds)
        assert abs(mean - exact) <= weigher.relative_error(len(q)) * exact + 1
