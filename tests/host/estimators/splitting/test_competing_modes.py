"""Splitting keeps every way to fail, also one whose share dips on the way down."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from reference import EXAMPLES, brute_force, system, tangle

import isoweight
from isoweight import study
from isoweight.cli import main
from isoweight.estimators import sampling
from isoweight.estimators.splitting import plan, tilts

HERE = Path(__file__).parent
FLEET, FLEET_RISK = HERE / "fleet130.toml", 1.6075e-25


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES.parent / "benchmarks")
    return __import__("hard_coverage")


def test_the_fleet_converges_on_the_truth_and_says_what_that_rests_on():
    result = isoweight.estimate(FLEET, method="splitting", rel_error=0.1)
    assert (result.converged, result.basis) == (True, "search")
    assert 1.5e-25 < result.bounds[0] <= result.interval[0] <= FLEET_RISK <= result.interval[1]


@pytest.mark.verify
def test_the_fleet_s_components_are_ranked_by_its_runs():
    found = study.importance(isoweight.load(FLEET), method="sampled", rel_error=0.2, patterns=0)
    measures = {row.name: row.criticality for row in found.measures}
    assert measures["c20"].low <= 0.130 <= measures["c20"].high < 0.16
    assert measures["a99"].low <= 0.064
    assert (found.basis, found.converged) == ("search", True)


@pytest.mark.verify
def test_a_risk_of_1e_41_is_found_without_a_sample_limit():
    result = isoweight.estimate(HERE / "cluster-1e-41.toml", method="sampled", rel_error=0.1)
    assert result.samples < 6e7
    assert result.interval[0] <= 7.4455e-42
    assert 7.4445e-42 <= result.interval[1] < 9e-42


def test_the_terminal_and_the_page_say_that_it_rests_on_a_search(tmp_path):
    flags = ["--method", "splitting", "--rel-error", "0.3", "--report", str(tmp_path / "r.html")]
    done = CliRunner().invoke(main, ["estimate", str(EXAMPLES / "rover.toml"), *flags])
    for text in (done.stdout, (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert "a search having found every way" in " ".join(text.split())
        assert "Proved bounds" in text


@pytest.mark.parametrize("limit", [0.5, 3.0, 2000.0])
def test_each_mask_counts_once_however_the_parts_share_them(limit, monkeypatch):
    """A low limit moves masks from the tilted ladders to the general one."""
    model = system(
        np.geomspace(1e-4, 0.05, 16), lambda b, x: b.any([tangle(b, x), b.at_least(5, x[4:])])
    )
    plans, make = [], plan.plan
    monkeypatch.setattr(
        "isoweight.estimators.splitting.estimator.plan",
        lambda *x: plans.append(make(*x)) or plans[-1],
    )
    monkeypatch.setattr(sampling, "at_least_by_cuts", lambda *_: 0.0)
    monkeypatch.setattr("isoweight.estimators.splitting.modes._MOST_CUTS", 3)
    monkeypatch.setattr(tilts, "_LIMIT", np.log(limit))
    monkeypatch.setattr(tilts, "_DIP", -np.inf)
    result = isoweight.estimate(model, method="splitting", samples=3_000_000)
    ladders = [part.ladder for part in plans[0].parts]
    assert any(x.of_cuts for x in ladders)
    assert any(x.tilts for x in ladders)
    assert result.unreliability == pytest.approx(brute_force(model), rel=0.03, abs=0)


@pytest.mark.verify
def test_the_generator_s_answer_is_that_of_a_decision_diagram(benchmark_module, tmp_path):
    hard = benchmark_module.hard_model(5)
    (tmp_path / "m.toml").write_text(hard.text)
    exact = isoweight.estimate(tmp_path / "m.toml", method="exact").unreliability
    assert exact == pytest.approx(hard.unreliability, rel=1e-9, abs=0)


@pytest.mark.verify
def test_hard_models(benchmark_module):
    done = list(benchmark_module.trials(range(2), ["auto"]))
    done += benchmark_module.trials(range(2, 8), ["sampled", "splitting"])
    assert benchmark_module.faults(done) == []


@pytest.mark.verify
def test_the_check_rejects_a_single_ladder(benchmark_module, monkeypatch):
    monkeypatch.setattr(tilts.TiltPlanner, "plan", lambda *_, **__: None)
    monkeypatch.setattr("isoweight.estimators.splitting.modes.ModeSearch.search", lambda *_: None)
    monkeypatch.setattr(sampling, "at_least_by_cuts", lambda *_: 0.0)
    monkeypatch.setattr(plan, "at_least_by_cuts", lambda *_: 0.0)
    assert benchmark_module.faults(list(benchmark_module.trials([11], ["splitting"])))
