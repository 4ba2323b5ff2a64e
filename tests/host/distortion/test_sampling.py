"""Sampled intervals cover as often as they claim, and the check notices when they don't."""

from dataclasses import replace

import pytest
from scipy.stats import binom

from isoweight.distortion import analyse, load_circuit, sampling
from isoweight_models.logic.netlist import Input, Signal

RUNS, LEVEL = 60, 0.9
FEWEST = binom.ppf(1e-3, RUNS, LEVEL)


@pytest.fixture(scope="module")
def circuit():
    """Flips are so common that every stratum counts, and most of them go one way."""
    outputs = ["v = atleast(5, x[1..9])", "w = x1 & x2 | x3 & !x4"]
    return load_circuit(expressions=outputs, one=0.7, stuck_at_0=0.5, inverted=0.05)


def covered(circuit):
    """For each output, the joint probability and the product: how many runs held the truth."""

    def figures(result):
        return (*result.outputs.values(), result.joint, result.product)

    truth = figures(analyse(circuit))
    counts = [0] * len(truth)
    for seed in range(RUNS):
        result = analyse(circuit, method="sampled", samples=4000, confidence=LEVEL, seed=seed)
        for i, found in enumerate(figures(result)):
            counts[i] += found.interval[0] <= truth[i].wrong <= found.interval[1]
    return counts


def test_intervals_cover(circuit):
    counts = covered(circuit)
    assert min(counts) >= FEWEST
    assert min(counts) < RUNS, "intervals that never miss at 90% are too wide"


def test_a_sampler_that_ignores_which_values_flip_is_caught(circuit, monkeypatch):
    start = sampling.Sampler.__init__

    def symmetric(self, netlist, *arguments):
        inputs = (Input(x, Signal(one=s.one, inverted=s.flips)) for x, s in netlist.inputs)
        start(self, replace(netlist, inputs=tuple(inputs)), *arguments)

    monkeypatch.setattr(sampling.Sampler, "__init__", symmetric)
    assert min(covered(circuit)) < FEWEST


@pytest.mark.parametrize("seed", range(8))
def test_sampling_agrees_with_brute_force(seed, random_circuit, brute_force):
    circuit = random_circuit(seed, inputs=3, scale=1e-20 if seed % 2 else 0.3)
    result = analyse(circuit, method="sampled", samples=50_000, confidence=0.9999, seed=seed)
    figures = (*result.outputs.values(), result.joint)
    for found, truth in zip(figures, brute_force(circuit), strict=True):
        assert found.interval[0] <= truth * (1 + 1e-12)
        assert truth <= found.interval[1] * (1 + 1e-12)


def test_rare_distortions_cost_no_more(adder):
    circuit = load_circuit(expressions=adder(4), inverted=1e-20)
    result = analyse(circuit, method="sampled")
    assert result.converged
    assert result.samples < 10**6
    assert result.outputs["cout"].wrong == pytest.approx(2e-20, rel=0.1, abs=0)


def test_no_failure_seen_is_not_zero_risk():
    circuit = load_circuit(expressions="all(x[1..40])", inverted=0.01)
    result = analyse(circuit, method="sampled", samples=10_000)
    assert (result.joint.wrong, result.converged) == (0, False)
    assert result.joint.interval[1] > analyse(circuit).joint.wrong > 0


@pytest.mark.parametrize("samples", [1, 3, 1000])
def test_a_seed_repeats_a_run_of_just_the_samples_asked_for(circuit, samples):
    first, second = (analyse(circuit, method="sampled", samples=samples, seed=5) for _ in range(2))
    assert first.samples == samples
    assert first.joint == second.joint
    assert first.joint.interval[0] < analyse(circuit).joint.wrong < first.joint.interval[1]
