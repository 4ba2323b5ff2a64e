from collections import Counter
from itertools import combinations

import pytest

from isoweight_models.array import array_tally, enumeration_passes, slot_weights, wired, wirings
from isoweight_models.delay import delay_vectors


def test_wirings_are_permutations_that_differ_by_lane_and_by_digest():
    lanes = wirings(9, 20, b"a")
    assert all(sorted(wiring) == list(range(9)) for wiring in lanes)
    assert len(set(lanes)) == 20
    assert lanes != wirings(9, 20, b"b")


def test_the_wirings_of_flashed_boards_never_change():
    # What protocol 2 was released with: the host must derive the same for any flashed board.
    assert wirings(5, 3, bytes(16)) == ((0, 3, 2, 4, 1), (2, 0, 1, 4, 3), (4, 1, 2, 0, 3))


@pytest.mark.parametrize("lanes", [1, 2, 3, 4, 8, 9, 20])
@pytest.mark.parametrize("k", [1, 2, 4, 8])
def test_the_passes_judge_each_mask_once_for_each_failure(lanes, k):
    n, seen = 8, Counter()
    for held, partial in enumeration_passes(n, lanes):
        counted = wirings(n, lanes, b"x")[: n % lanes if partial else lanes]
        sources = [mask | 1 << held for mask in delay_vectors(n, k - 1) if not mask >> held & 1]
        seen.update(wired(mask, wiring) for mask in sources for wiring in counted)
    assert seen == {sum(1 << i for i in ones): k for ones in combinations(range(n), k)}


@pytest.mark.parametrize("keep", [1, 3, 5])
@pytest.mark.parametrize("hit_clocks", [0, 1, 4, 5, 6, 10, 11, 19, 20, 21, 37, 60])
def test_over_all_offsets_every_hit_has_the_same_weight(keep, hit_clocks):
    identity, weights = [tuple(range(7))], Counter()
    for offset in range(64):
        tally = array_tally(bool, identity, range(hit_clocks + 1), keep, offset)
        assert tally[:2] == (hit_clocks, hit_clocks)
        for mask, weight in zip(tally.sample, slot_weights(hit_clocks, keep, offset), strict=True):
            weights[mask] += weight
    assert weights == dict.fromkeys(range(1, hit_clocks + 1), 64)
