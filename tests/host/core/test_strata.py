import math

import numpy as np
import pytest
from reference import chances
from scipy import stats

from isoweight.core.strata import Strata

Q = [0.3, 1e-9, 0.02, 1.0, 0.5, 0.0, 0.11, 0.9]
WEIGHTS = np.bitwise_count(np.arange(1 << len(Q)))


def test_masses_match_brute_force():
    assert Strata(Q).mass == pytest.approx(np.bincount(WEIGHTS, chances(Q)), rel=1e-13, abs=0)


def test_thousands_of_components_do_not_underflow():
    expected = stats.binom.logpmf(np.arange(3001), 3000, 0.4)
    strata = Strata([0.4] * 3000)
    assert [strata.log_mass(k) for k in range(3001)] == pytest.approx(expected, rel=1e-9)
    assert strata.mass.sum() == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("k", range(1, 8))
def test_the_table_gives_each_mask_its_conditional_probability(k):
    strata, expected = Strata(Q), chances(Q)
    table = strata.conditional_table(k)
    for mask in np.flatnonzero(k == WEIGHTS):
        left, chance = k, 1.0
        for i in range(len(Q)):
            chance *= table[i, left] if mask >> i & 1 else 1 - table[i, left]
            left -= mask >> i & 1
        assert chance == pytest.approx(expected[mask] / strata.mass[k], abs=1e-14)
    heaviest = expected[k == WEIGHTS].max() * math.comb(len(Q), k) / strata.mass[k]
    assert strata.heaviest(k) == pytest.approx(heaviest)
