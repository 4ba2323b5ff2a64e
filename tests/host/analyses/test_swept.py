"""The analyses of systems that sweeps solve or bound, against those of plain diagrams."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from graphs import as_graph, as_system
from reference import system, tangle

from isoweight import study
from isoweight.estimators import routes
from isoweight_models.laws.basic import Exponential


def aged(graph, terminals=None):
    rng = np.random.default_rng(0)
    return as_system(as_graph(graph, terminals), lambda _: Exponential(rng.uniform(2e-6, 2e-5)))


@pytest.fixture
def unsolved(monkeypatch):
    """Call it to leave the hard modules to the race, as if they were large."""

    def patch():
        monkeypatch.setattr("isoweight.analyses.solver.solve_cheaply", lambda *_: None)
        monkeypatch.setattr("isoweight.analyses.solver.solve_dearly", lambda *_: None)

    return patch


def holds(figure, truth):
    slack = 1e-13 * abs(truth) if math.isfinite(truth) else 0
    return figure.low - slack <= truth <= figure.high + slack


def test_a_complete_sweep_gives_what_a_diagram_of_the_gates_does(monkeypatch):
    model = aged(nx.grid_2d_graph(3, 8), (0, 23))
    swept = study.importance(model, time=1000), study.mission(model, time=1000)
    monkeypatch.setattr(routes, "_complete_sweeps", lambda *_, **__: None)
    gates = replace(model, structure=None)
    plain = study.importance(gates, time=1000), study.mission(gates, time=1000)
    assert all(x.exact for x in (*swept, *plain))
    assert swept[0].patterns == plain[0].patterns
    assert swept[1].mttf.value == pytest.approx(plain[1].mttf.value, rel=1e-9)
    for ours, theirs in zip(swept[0].measures, plain[0].measures, strict=True):
        assert ours.name == theirs.name
        assert ours.birnbaum.value == pytest.approx(theirs.birnbaum.value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("model", "nodes", "finer"),
    [
        (aged(nx.grid_2d_graph(8, 8)), 1 << 20, 0.1),
        (aged(nx.complete_graph(9), (0, 1)), 1, 0.1),  # no sweep, so by its subsets
        (system([0.004] * 32, lambda b, x: b.all([tangle(b, x), x[0] ^ 1])), 1 << 20, 0.01),
    ],
)
def test_proved_importance_holds_the_exact_values(model, nodes, finer, unsolved, monkeypatch):
    exact = study.importance(model, time=1000, patterns=0, method="exact")
    unsolved()
    monkeypatch.setitem(routes.DIAGRAM_NODES, "auto", nodes)
    monkeypatch.setattr(routes, "_POLISH_SECONDS", 0)
    monkeypatch.setattr("isoweight.analyses.bounded_importance._FINER", finer)
    found = study.importance(model, time=1000, patterns=0)
    assert (found.exact, found.basis, found.samples, found.converged) == (False, "bounds", 0, True)
    assert holds(found.unreliability, exact.unreliability.value)
    truths = {row.name: row for row in exact.measures}
    for row in found.measures:
        for measure in ("birnbaum", "criticality", "achievement_worth", "reduction_worth"):
            truth = getattr(truths[row.name], measure).value
            assert holds(getattr(row, measure), truth), (row, measure, truth)
    assert not math.isnan(found.measures[0].criticality.value)


def test_a_curve_is_bounded_point_by_point(unsolved):
    model, times = aged(nx.grid_2d_graph(8, 8)), [0, 10, 1000, 20_000, 1e12]
    exact = study.mission(model, times=times, method="exact")
    unsolved()
    found = study.mission(model, times=times, rel_error=0.2)
    for ours, theirs in zip(found.curve, exact.curve, strict=True):
        assert holds(ours.unreliability, theirs.unreliability.value)
    assert found.curve[2].unreliability.high < found.curve[2].unreliability.low * (1 + 1e-3)
