import math

import numpy as np
import pytest
from reference import by_failures, neighbours, system, tangle
from scipy import stats

from isoweight.core.batch import Batch, Generator, Tally
from isoweight.core.strata import Strata
from isoweight.engine import enumeration, fixed_weight, straight_line, wirings
from isoweight.engine.program import compile_circuit

SPREAD = np.geomspace(0.003, 0.03, 21)


def tallies(model, k, size, count, generator=Generator.CONDITIONAL):
    program, strata = compile_circuit(model.circuit), Strata(model.probabilities())
    batches = (Batch(generator, k, size, 1, seed) for seed in range(count))
    return [fixed_weight.run_batch(program, strata, batch) for batch in batches]


def honesty(model, k, size, count=150):
    """The p-value of the batches' errors, in units of the spread that each claims."""
    truth = by_failures(model)[k] / Strata(model.probabilities()).mass[k]
    found = tallies(model, k, size, count)
    assert all(x.samples == x.chains == size for x in found)
    errors = [(x.total - size * truth) / math.sqrt(x.squares - x.total**2 / size) for x in found]
    tail = stats.chi2.sf(np.sum(np.square(errors)), count)
    return min(tail, 1 - tail, stats.norm.sf(abs(np.sum(errors)) / math.sqrt(count))), found


@pytest.mark.parametrize("fails", [tangle, neighbours, lambda b, x: x[0]])
def test_wirings_of_equal_components_vary_as_independent_masks_do(fails):
    assert honesty(system([0.01] * 21, fails), 4, (1 << 17) + 77)[0] > 1e-3


def test_the_check_rejects_wirings_that_repeat(monkeypatch):
    def twice(*arguments):
        made = wirings.random_wirings(*arguments)
        made.rows[1::2] = made.rows[::2]
        return made

    monkeypatch.setattr(fixed_weight, "random_wirings", twice)
    assert honesty(system([0.01] * 21, tangle), 4, 1 << 17)[0] < 1e-6


@pytest.mark.parametrize("q", [SPREAD, [1.0, 0.0, *SPREAD[2:]]])
def test_classes_of_like_odds_are_unbiased_and_report_their_own_spread(q):
    chance, found = honesty(system(q, tangle), 4, (1 << 19) + 77, 100)
    assert all(x.leverage > 4 for x in found), "the wirings were used"
    assert chance > 1e-3


def test_classes_work_beyond_one_word():
    q = np.geomspace(0.003, 0.03, 150)
    model = system(q, lambda b, x: b.all([x[140], b.any(x[:70])]))
    others, safe = Strata(np.delete(q, 140)).mass, Strata(np.delete(q, 140)[70:]).mass
    truth = q[140] * (others[4] - safe[4] * np.prod(1 - q[:70])) / Strata(q).mass[5]
    total = sum(tallies(model, 5, 1 << 20, 4), Tally())
    assert total.leverage > 4
    assert abs(total.total - truth * total.chains) < 4 * math.sqrt(total.squares)


def test_rare_hits_are_not_wired_in_classes():
    model = system(SPREAD, lambda b, x: b.all(x[:4]))
    assert tallies(model, 4, 1 << 19, 1)[0].leverage == 1


@pytest.mark.parametrize("q", [[0.01] * 21, SPREAD])
def test_compiled_circuits_give_the_interpreters_tallies(q, monkeypatch):
    model = system(q, lambda b, x: b.parity([tangle(b, x), b.all([x[0], x[1], x[2] ^ 1])]))
    interpreted = tallies(model, 4, 1 << 19, 1)
    monkeypatch.setattr(straight_line, "_MASKS_FIRST", 0)
    assert compile_circuit(model.circuit).rewirable(1).compiled
    assert tallies(model, 4, 1 << 19, 1) == interpreted


@pytest.mark.parametrize("q", [[0.01] * 21, [0.0, *SPREAD[1:]]])
@pytest.mark.parametrize("bits", [1 << 9, 1 << 15, 1 << 25])
def test_enumeration_from_a_table_matches_brute_force_however_it_is_cut(q, bits, monkeypatch):
    model, k = system(q, tangle), 7
    program, strata = compile_circuit(model.circuit), Strata(model.probabilities())
    cuts = [0, 1, 64, 1025, 50_000, math.comb(21, k)]
    batches = [
        Batch(Generator.RANKED, k, 1, size, first=first)
        for first, size in zip(cuts, np.diff(cuts).tolist(), strict=False)
    ]
    laid_out = [fixed_weight.run_batch(program, strata, batch) for batch in batches]
    monkeypatch.setattr(enumeration, "_LEAST_SIZE", 0)
    monkeypatch.setattr(enumeration, "_MOST_TABLE_BITS", bits)
    monkeypatch.setattr(enumeration, "_MOST_WASTE", math.inf)
    assert enumeration.tabled_failures(program, strata, k, 1)
    tabled = [fixed_weight.run_batch(program, strata, batch) for batch in batches]
    assert [x.failing for x in tabled] == [x.failing for x in laid_out]
    share = sum(x.total * x.samples for x in tabled) / cuts[-1]
    assert share * strata.mass[k] == pytest.approx(by_failures(model)[k], rel=1e-11, abs=0)
