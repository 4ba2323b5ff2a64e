"""The average and the peak where there is repair, and the mean life under derived laws."""

import math
from dataclasses import replace

import pytest
from reference import system, tangle
from scipy import integrate

import isoweight
from isoweight import study
from isoweight.core.result import Finding
from isoweight_models.laws.repair import Repaired
from isoweight_models.systems.system import Component

UNSOLVED = Finding("none")
TESTED = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
{}</define-fault-tree></opsa-mef>"""
EVENT = """<define-basic-event name="{}"><periodic-test><float value="1e-5"/><float value="730.1"/>
<float value="{}"/><system-mission-time/></periodic-test></define-basic-event>"""


def load(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return isoweight.load(tmp_path / name)


def holds(figure, truth):
    return figure.low <= truth <= figure.high < 1.3 * figure.low


def test_staggered_tests_against_their_closed_form(tmp_path):
    model = load(
        tmp_path, "t.xml", TESTED.format(EVENT.format("a", 730.1) + EVENT.format("b", 200))
    )

    def down(t, first):
        return -math.expm1(-1e-5 * (t if t <= first else (t - first) % 730.1))

    tests = sorted(first + 730.1 * i for first in (200, 730.1) for i in range(6))
    area, _ = integrate.quad(lambda t: down(t, 730.1) * down(t, 200), 0, 4500, points=tests)
    result = isoweight.estimate(model, time=4500)
    assert result.average == pytest.approx(area / 4500, rel=1e-7)
    assert result.peak == pytest.approx(math.expm1(-730.1e-5) * math.expm1(-530.1e-5), rel=1e-9)
    assert result.peak_time == pytest.approx(730.1)
    assert result.peak > 4 * result.unreliability
    found = study.mission(model, time=4500, times=[4500])
    assert (found.average.value, found.peak.value) == pytest.approx((result.average, result.peak))


def test_a_quick_repair_s_transient_is_not_missed():
    law = Repaired(1e-3, 8)
    model = replace(system([0], lambda b, x: x[0]), components=(Component("a", law),), time=1e4)
    pace = 1e-3 + 1 / 8
    expected = 8e-3 / (1 + 8e-3) * (1 - 1 / (pace * 1e4))
    assert isoweight.estimate(model).average == pytest.approx(expected, rel=1e-7)


def test_a_sampled_average_and_peak_hold_the_exact_ones(unsolvable, either_route):
    laws = tuple(Component(f"c{i}", Repaired(1e-3 * (i + 1), 5.0 + i)) for i in range(10))
    model = replace(system([0] * 10, tangle), components=laws, time=30)
    exact = study.mission(model, times=[30])
    found = study.mission(model, times=[30], method="sampled")
    assert exact.average.value < 0.6 * exact.peak.value
    assert holds(found.average, exact.average.value)
    assert holds(found.peak, exact.peak.value)


@pytest.mark.parametrize(
    ("components", "works", "life"),
    [
        ('"a[1..2]" = { rate = 1e-3, coverage = 0.9 }', "a1 | a2", 500 + 0.9 * 1000),
        ("a = { rate = 1e-3, standby = { spares = 2 } }", "a", 3000),
    ],
)
def test_the_mean_life_with_coverage_or_spares(components, works, life, tmp_path, monkeypatch):
    text = f'time = 10\n[components]\n{components}\n[system]\nworks = "{works}"\n'
    model = load(tmp_path, "m.toml", text)
    assert study.mission(model, times=[10]).mttf.value == pytest.approx(life, rel=1e-8)
    monkeypatch.setattr("isoweight.exact.exact.Decomposition.solved", False)
    monkeypatch.setattr("isoweight.analyses.solver.Solver.findings", lambda *_, **__: [UNSOLVED])
    assert holds(study.mission(model, times=[10], method="sampled").mttf, life)
