import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from reference import by_failures, chances, circuits, system, systems, truth_table
from scipy import stats

from isoweight.core.batch import Batch, Generator, Ladder
from isoweight.core.problem import Problem
from isoweight.core.strata import Strata
from isoweight.engine import fixed_weight
from isoweight.engine.scoring import Scorer
from isoweight.sources.cpu import CpuSource


def problem_of(model):
    return Problem(model.circuit, model.probabilities())


def run(model, *fields, **more):
    return CpuSource(problem_of(model)).run(Batch(*fields, **more), lambda _: None)


def packed(masks, n):
    width = -(-n // 8)
    data = b"".join(int(mask).to_bytes(width, "little") for mask in masks)
    return np.frombuffer(data, np.uint8).reshape(-1, width)


@given(circuits(most_inputs=12))
def test_evaluation_matches_the_truth_table(circuit):
    n = circuit.inputs
    fatal = Scorer(Problem(circuit, (0.1,) * n)).fatal(packed(range(1 << n), n))
    assert (fatal == truth_table(circuit)).all()


def test_masks_wider_than_a_word():
    model = system([0.1] * 200, lambda b, x: b.parity([b.at_least(60, x[50:170]), x[0], x[199]]))
    rng = np.random.default_rng(1)
    masks = [int.from_bytes(rng.bytes(25), "little") for _ in range(1500)]
    fatal = Scorer(problem_of(model)).fatal(packed(masks, 200))
    assert list(fatal) == [model.circuit.fails(mask) for mask in masks]


@given(systems())
def test_weighted_enumeration_gives_each_stratum_its_share(model):
    n, mass = model.circuit.inputs, Strata(model.probabilities()).mass
    scorer = Scorer(problem_of(model))
    for k, part in enumerate(by_failures(model)):
        masks = [sum(1 << i for i in members) for members in combinations(range(n), k)]
        streamed = scorer.tally(packed(masks, n), k, len(masks))
        ranked = run(model, Generator.RANKED, k, 1, len(masks))
        assert streamed.failing == ranked.failing == sum(map(model.circuit.fails, masks))
        for tally in (streamed, ranked):
            assert tally.total * mass[k] == pytest.approx(part, rel=1e-11, abs=0)


def test_an_enumeration_can_be_cut_anywhere():
    model = system([0.1] * 90, lambda b, x: b.all([x[3], b.any(x[70:])]))
    cuts = [0, 1, 64, 1025, 50_000, math.comb(90, 3)]
    pieces = zip(cuts, np.diff(cuts).tolist(), strict=False)
    failing = sum(run(model, Generator.RANKED, 3, 1, n, first=at).failing for at, n in pieces)
    assert failing == math.comb(89, 2) - math.comb(69, 2)


def fit(q, law, generator, k):
    """The p-value of a generator's masks against `law`, from one run for each mask."""
    n, size = len(q), 200_000
    masks = [mask for mask in range(1 << n) if mask.bit_count() == k]
    expected = chances(law)[masks] / chances(law)[masks].sum() * size
    counts = np.array([
        run(
            system(q, lambda b, x, m=mask: b.all(x[i] ^ (~m >> i & 1) for i in range(n))),
            generator, k, size, 1, 7,
        ).failing
        for mask in masks
    ])  # fmt: skip
    assert counts.sum() == size, "the seed is the same, so the runs see the same masks"
    assert not counts[expected == 0].any()
    return stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue


UNEQUAL = [0.2, 0.01, 0.05, 1.0, 0.3, 0.0, 0.1, 0.02, 0.004]


@pytest.mark.parametrize("k", [1, 2, 4, 7])
def test_uniform_masks_are_uniform(k):
    assert fit(UNEQUAL, [0.5] * 9, Generator.UNIFORM, k) > 1e-3


@pytest.mark.parametrize(("k", "throw"), [(2, True), (4, True), (2, False), (4, False), (7, False)])
def test_conditional_masks_have_their_law_by_either_way(k, throw, monkeypatch):
    monkeypatch.setattr(fixed_weight, "_throwing_pays", lambda *_: throw)
    assert fit(UNEQUAL, UNEQUAL, Generator.CONDITIONAL, k) > 1e-3


@pytest.mark.parametrize("k", [30, 90, 170])
def test_a_long_walk_shares_its_failures_out_by_the_law(k):
    """Columns spread over dozens of rows here, and a first part of the components shows how."""
    q = 10 ** np.random.default_rng(k).uniform(-3, -0.1, 200)
    head, tail, size = Strata(q[:80]).mass, Strata(q[80:]).mass, 100_000
    counts = range(max(0, k - 120), min(k, 80) + 1)
    chance = np.array([head[j] * tail[k - j] for j in counts])
    at_least = np.cumsum(chance[::-1])[::-1] / chance.sum()
    telling = [(j, p) for j, p in zip(counts, at_least, strict=True) if 0.001 < p < 0.999]
    assert len(telling) > 8
    for j, p in telling[::2]:
        model = system(q, lambda b, x, j=j: b.all([b.at_least(j, x[:80]), b.at_least(k, x)]))
        failing = run(model, Generator.CONDITIONAL, k, size, 1, j).failing
        assert stats.binomtest(failing, size, p).pvalue > 1e-4


def test_the_fit_rejects_a_law_that_is_slightly_off():
    assert fit(UNEQUAL, [0.21, *UNEQUAL[1:]], Generator.CONDITIONAL, 3) < 1e-6


def test_a_component_too_rare_for_a_slot_is_still_drawn():
    q = [0.1] * 10 + [1e-5]
    model = system(q, lambda b, x: x[10])
    expected = 4_000_000 * by_failures(model)[2] / Strata(q).mass[2]
    failing = run(model, Generator.CONDITIONAL, 2, 4_000_000, 1, 3).failing
    assert abs(failing - expected) < 4 * math.sqrt(expected) < expected / 2


def test_biased_bits_have_the_raised_odds():
    q = np.array([0.01, 0.2, 1e-4, 0.05, 0.0, 1.0])
    tally = run(system(q, lambda b, x: x[5]), Generator.BIASED, 0, 500_001, 1, 5, gamma=30.0)
    expected = Strata(30 * q / (1 - q + 30 * q)).mass[1:6] * 500_001
    assert tally.failing == 500_001
    assert stats.chisquare(tally.by_failures[1:], expected).pvalue > 1e-3


def test_a_population_is_unbiased_even_on_a_poor_ladder():
    model = system(np.geomspace(0.05, 0.001, 70), lambda b, x: b.all([b.any(x[:40]), x[69], x[50]]))
    q = np.array(model.probabilities())
    truth = (1 - np.prod(1 - q[:40])) * q[69] * q[50]
    ladder = Ladder((0.3,) * 70, (0.5, 0.1, 0.4), 1, 2, 0.3, math.log(truth))
    tally = run(model, Generator.SPLITTING, 0, 2000, 1, 9, ladder=ladder)
    mean = tally.total / 2000
    error = math.sqrt((tally.squares / 2000 - mean**2) / 2000)
    assert abs(mean - 1) < 3.5 * error < 0.1
