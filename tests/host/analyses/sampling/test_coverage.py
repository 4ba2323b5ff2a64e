"""How often the 95% intervals of sampled reserves and error budgets hold the truth."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from reference import by_failures, chances, system, tangle, truth_table, windows

from isoweight import study
from isoweight.analyses.sampling import fatal_sample
from isoweight.analyses.solver import Solver

pytestmark = pytest.mark.usefixtures("unsolvable")

SETTINGS = {"method": "sampled", "confidence": 0.95, "rel_error": 0.3, "workers": 1}
LEAST = 0.93


def two_way(b, x):
    return b.any([b.all([tangle(b, x), x[0] ^ 1]), b.all([x[0], x[1], x[2], x[3] ^ 1])])


MODELS = [
    system(np.geomspace(1e-4, 1e-2, 10), tangle),
    system([0.05] * 10, tangle),
    system(np.geomspace(0.03, 0.2, 10), two_way),
]
TOO_LARGE_TO_ENUMERATE = system(np.geomspace(0.02, 0.2, 32), windows)


def holds(figure, truth):
    return figure.low <= truth * (1 + 1e-9) and truth * (1 - 1e-9) <= figure.high


def gains(model):
    """For each pattern, the probability of the fatal ones up to it in the reserves' order."""
    q = model.probabilities()
    parts = chances(q) * truth_table(model.circuit)
    order = sorted(range(len(q)), key=lambda i: -q[i])
    places = [[j for j, i in enumerate(order) if mask >> i & 1] for mask in range(len(parts))]
    masks = sorted(range(len(parts)), key=lambda mask: (len(places[mask]), places[mask]))
    names = (tuple(f"c{order[j]}" for j in places[mask]) for mask in masks)
    return dict(zip(names, parts[masks].cumsum(), strict=True))


def reserves_coverage(runs):
    cases = list(product([(x, by_failures(x), gains(x)) for x in MODELS], (0.02, 0.5, 0.8)))
    held = defaultdict(list)
    for seed in range(runs):
        (model, parts, gained), share = cases[seed % len(cases)]
        total, target = parts.sum(), parts.sum() / 1000
        found = study.reserves(model, gain=share * total, target=target, seed=seed, **SETTINGS)
        assert found.converged
        assert not found.exact
        held["unreliability"].append(holds(found.unreliability, total))
        for more, row in enumerate(found.tolerances[1:3], 1):
            held[f"{more} more"].append(holds(row.unreliability, parts[row.failures + 1 :].sum()))
        needed = next(m for m in range(len(parts)) if parts[m + 1 :].sum() <= target)
        held["tolerance"].append(found.least_tolerance <= needed <= found.tolerance)
        held["gained"].append(holds(found.extra.gained, gained[found.extra.last]))
        held["enough"].append(gained[found.extra.last] >= share * total)
    return {name: np.mean(hits) for name, hits in held.items()}


def sampling_error_coverage(runs):
    model = TOO_LARGE_TO_ENUMERATE
    truth = study.budget(model).unreliability
    found = [study.budget(model, seed=seed, **SETTINGS).unreliability for seed in range(runs)]
    assert truth.exact
    assert not any(x.exact for x in found)
    return {"unreliability": np.mean([holds(x, truth.value) for x in found])}


def inputs_coverage(runs):
    cases = [(x, study.budget(x, uncertainty="x2")) for x in MODELS]
    held = defaultdict(list)
    for seed in range(runs):
        model, truth = cases[seed % len(cases)]
        found = study.budget(model, uncertainty="x2", seed=seed, **SETTINGS)
        assert truth.exact
        assert found.converged
        assert not found.exact
        least, most = truth.inputs.least.value, truth.inputs.most.value
        held["least"].append(holds(found.inputs.least, least))
        held["most"].append(holds(found.inputs.most, most))
        held["total"].append(holds(found.total, least) and holds(found.total, most))
    return {name: np.mean(hits) for name, hits in held.items()}


@pytest.mark.verify
@pytest.mark.parametrize(
    ("coverage", "runs"),
    [(reserves_coverage, 207), (sampling_error_coverage, 400), (inputs_coverage, 207)],
)
def test_each_interval_holds_as_often_as_it_claims(coverage, runs):
    found = coverage(runs)
    assert min(found.values()) >= LEAST, found


@pytest.mark.verify
@pytest.mark.parametrize(
    ("coverage", "figures"),
    [
        (reserves_coverage, ["unreliability", "gained"]),
        (sampling_error_coverage, ["unreliability"]),
        (inputs_coverage, ["least", "total"]),
    ],
)
def test_the_study_rejects_intervals_of_a_third_the_width(coverage, figures, monkeypatch):
    estimated, proportions, pooled = Solver.estimated, fatal_sample.proportions, fatal_sample.pooled

    def narrowed(found):
        value = found.unreliability
        return replace(found, interval=tuple(value + (x - value) / 3 for x in found.interval))

    def narrowed_shares(share, *rest):
        return [share + (end - share) / 3 for end in proportions(share, *rest)]

    monkeypatch.setattr(Solver, "estimated", lambda *x: narrowed(estimated(*x)))
    monkeypatch.setattr(fatal_sample, "pooled", lambda *x: narrowed(pooled(*x)))
    monkeypatch.setattr(fatal_sample, "proportions", narrowed_shares)
    found = coverage(36)
    assert max(found[name] for name in figures) < LEAST, found


def test_a_bound_on_the_inputs_effect_is_not_given_as_its_value():
    truth = study.budget(MODELS[-1], uncertainty="x2").inputs
    found = study.budget(MODELS[-1], uncertainty="x2", **SETTINGS).inputs
    assert np.isnan([found.least.value, found.most.value]).all()
    assert holds(found.least, truth.least.value)
    assert holds(found.most, truth.most.value)


def test_no_interval_reaches_above_one():
    found = study.reserves(system([0.99] * 10, tangle), gain=0.5, **SETTINGS)
    assert 1 - 1e-9 < found.unreliability.high <= 1
    assert found.extra.gained.high <= 1
