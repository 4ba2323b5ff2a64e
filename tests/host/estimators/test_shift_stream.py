"""The estimator on the controlled-shift generator's correlated stream, from the virtual board."""

import math
from contextlib import closing, contextmanager, suppress
from itertools import combinations, product

import numpy as np
import pytest
from reference import EXAMPLES, brute_force, neighbours, system

import isoweight
from isoweight.core.batch import Batch, Generator
from isoweight.core.goal import Goal
from isoweight.core.problem import Problem
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.stratified import Stratified
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.ports import VirtualPort
from isoweight.sources.device.shapes import device_shapes
from isoweight.sources.device.source import DeviceSource
from isoweight_models.protocol import Core
from isoweight_models.shift import SHUFFLE_LAYERS, shuffle_layer, two_ring_step
from isoweight_sim.virtual_board import virtual_contents

N = 24
RUNS = 300
EQUAL, UNEQUAL = [0.2] * N, np.geomspace(0.1, 0.3, N)


@contextmanager
def board_with(core, model):
    problem = Problem(model.circuit, model.probabilities())
    with closing(Driver(VirtualPort(virtual_contents(N, core | Core.DELAY)))) as driver:
        yield problem, DeviceSource(driver, problem, on_chip=False, conditional=False)


@pytest.mark.parametrize("q", [EQUAL, UNEQUAL], ids=["equal", "unequal"])
@pytest.mark.parametrize("core", [Core.SHIFT, pytest.param(Core.MIXING, marks=pytest.mark.verify)])
def test_intervals_cover(core, q):
    model = system(q, lambda builder, x: neighbours(builder, x, 4))
    truth, findings = brute_force(model), []
    with board_with(core, model) as (problem, board):
        for seed in range(RUNS):
            run = RunState(Goal(0.5, 65_536, None, 0.95, seed))
            estimator = Stratified(run, problem, board, Generator.SHIFT, 3)
            with suppress(Halt):
                estimator.solve()
            findings.append(estimator.finding())
    assert np.mean([f.interval[0] <= truth <= f.interval[1] for f in findings]) >= 0.93
    assert np.median([found.rel_error for found in findings]) < 0.6, "covering by being vague"
    stated = math.sqrt(np.mean([found.std_error**2 for found in findings]))
    assert np.std([found.unreliability for found in findings]) == pytest.approx(
        stated, rel=0.15, abs=0
    )
    assert stated > 0.005 * truth, "too little was left to chance"


def test_a_binomial_interval_on_the_raw_stream_fails_the_same_check():
    truth = 1 - N / (N - 3) * math.comb(N - 3, 3) / math.comb(N, 3)
    covered = 0
    with board_with(Core.SHIFT, system(EQUAL, neighbours)) as (_, board):
        for seed in range(RUNS):
            tally = board.run(Batch(Generator.SHIFT, 3, 1, 4000, seed), lambda _: None)
            share = tally.failing / 4000
            covered += abs(share - truth) <= 1.96 * math.sqrt(share * (1 - share) / 4000)
    assert covered / RUNS < 0.93


def transitions(move, n, k, choices):
    masks = [sum(1 << i for i in members) for members in combinations(range(n), k)]
    place = {mask: i for i, mask in enumerate(masks)}
    step = np.zeros((len(masks), len(masks)))
    for mask, choice in product(masks, range(choices)):
        step[place[mask], place[move(n, mask, choice)]] += 1 / choices
    return step


def worst_variance_ratio(step):
    """Over every function of the mask, against independent draws."""
    fundamental = np.linalg.inv(np.eye(len(step)) - step + 1 / len(step))
    return np.linalg.eigvalsh(fundamental + fundamental.T).max() - 1


@pytest.mark.parametrize(("n", "k"), [(5, 2), (8, 4), (11, 1), (12, 3), (24, 2)])
def test_no_condition_keeps_a_stream_correlated_for_longer_than_the_interval_allows(n, k):
    def allowed(core):
        identity = virtual_contents(n, core).identity
        shapes = device_shapes(identity, equal=True, on_chip=False, conditional=False)
        return shapes[Generator.SHIFT].memory

    assert 1 < worst_variance_ratio(transitions(two_ring_step, n, k, n)) <= allowed(Core.SHIFT)
    if n <= 12:
        layer = transitions(shuffle_layer, n, k, 2 ** (n // 2))
        step = np.linalg.matrix_power(layer, SHUFFLE_LAYERS)
        assert worst_variance_ratio(step) <= allowed(Core.MIXING)


def test_k_2_8_is_enumerated_exactly():
    result = isoweight.estimate(isoweight.load(EXAMPLES / "k2-8.toml"), source="sim")
    assert result.exact
    assert f"{result.unreliability:.11e}" == "5.39333211979e-05"
    assert result.samples > 0
