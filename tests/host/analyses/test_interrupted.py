"""Ctrl-C during a sampled analysis gives the result so far."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner
from reference import brute_force, system, tangle, windows

import isoweight
from isoweight import study
from isoweight.cli import main
from isoweight.estimators.run import RunState
from isoweight_models.laws.basic import Exponential
from isoweight_models.systems.system import Component

pytestmark = pytest.mark.usefixtures("unsolvable")

LAWS = tuple(Component(f"c{i}", Exponential(1e-4 * (i + 1))) for i in range(10))
MODEL = replace(system([0] * 10, tangle), components=LAWS, time=100)
ENDLESS = {"method": "sampled", "rel_error": 1e-9, "workers": 1}


@pytest.fixture
def press_at(monkeypatch):
    """Press Ctrl-C once, when a run has evaluated so many masks."""

    def arrange(samples):
        tick = RunState.tick

        def pressing(run):
            if run.samples >= samples:
                monkeypatch.setattr(RunState, "tick", tick)
                raise KeyboardInterrupt
            tick(run)

        monkeypatch.setattr(RunState, "tick", pressing)

    return arrange


def interrupted(analysis, model, **options):
    with pytest.raises(KeyboardInterrupt) as caught:
        analysis(model, **ENDLESS, **options)
    assert isinstance(caught.value, isoweight.Interrupted)
    found = caught.value.result
    assert found.interrupted
    assert not found.converged
    return found


def assert_near(figure, truth):
    assert truth / 1.2 < figure.low <= truth <= figure.high < 1.2 * truth


@pytest.mark.parametrize("analysis", [study.importance, study.reserves])
def test_the_populations_so_far_give_the_answer(analysis, press_at):
    press_at(5e6)
    assert_near(interrupted(analysis, MODEL).unreliability, brute_force(MODEL))


def test_what_was_not_begun_claims_nothing(press_at):
    press_at(1e6)
    found = interrupted(study.mission, MODEL, target=1e-6)
    (now,) = (point.unreliability for point in found.curve if point.time == 100)
    assert_near(now, brute_force(MODEL))
    # The other times are known only to lie below that one, or above it.
    assert {point.unreliability[1:] for point in found.curve} == {
        (0, now.high),
        now[1:],
        (now.low, 1),
    }
    assert found.mttf[1:] == (0, float("inf"))
    assert found.longest[1:] == (0, float("inf"))


def test_an_estimate_inside_an_analysis_keeps_its_result(press_at):
    model = system([0.1] * 40, windows)
    press_at(1e6)
    found = interrupted(study.budget, model, uncertainty="x2")
    assert_near(found.unreliability, isoweight.estimate(model).unreliability)
    assert found.total[1:] == (0, 1)


def test_the_command_prints_it_and_writes_the_page(press_at, tmp_path):
    isoweight.save(MODEL, tmp_path / "m.toml")
    press_at(5e6)
    flags = ["--method", "sampled", "--rel-error", "1e-9", "--json", "--report"]
    done = CliRunner().invoke(
        main, ["reserves", str(tmp_path / "m.toml"), *flags, str(tmp_path / "r.html")]
    )
    assert done.exit_code == 0
    assert json.loads(done.stdout)["interrupted"]
    assert "was interrupted" in done.stderr
    assert "was interrupted" in (tmp_path / "r.html").read_text(encoding="utf-8")
