"""Which route `auto` takes, and what it then claims."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from graphs import as_graph, as_network, as_system
from reference import system, tangle

import isoweight
from isoweight.estimators import routes
from isoweight.exact.ordering import candidate_orders
from isoweight.exact.sweeps import sweeper
from isoweight_models.logic.expression import at_least, named
from isoweight_models.logic.structure import Structure

# From the recurrence in rationals, and from a separate frontier solver.
K16, K24_TWO, GRID12 = 1.6e-29, 2e-46, 4.49280003570375e-04
LADDER = nx.ladder_graph(12)


def holds(interval, truth):
    return interval[0] * (1 - 1e-12) <= truth <= interval[1] * (1 + 1e-12)


@pytest.fixture
def hurried(monkeypatch):
    """Budgets on which small models behave as large ones do."""
    monkeypatch.setattr(routes, "_FREE_SECONDS", 0)
    monkeypatch.setattr(routes, "_FREE_WIDTH", 0)
    monkeypatch.setattr(routes, "_POLISH_SECONDS", 0)
    monkeypatch.setattr(routes, "_SMALL_NODES", 64)


def test_a_wide_grid_is_bounded_with_nothing_left_to_chance():
    result = isoweight.estimate(as_system(as_graph(nx.grid_2d_graph(12, 12)), 0.01))
    assert (result.method, result.route, result.basis) == ("bounded", "frontier", "bounds")
    assert (result.samples, result.converged, result.survives) == (0, True, 1)
    assert result.interval == result.bounds
    assert result.bounds[0] < GRID12 < result.bounds[1] < result.bounds[0] * (1 + 1e-4)


def test_exact_closes_the_gap_down_to_rounding():
    model = as_system(as_graph(nx.grid_2d_graph(12, 12)), 0.01)
    result = isoweight.estimate(model, method="exact")
    assert (result.exact, result.stopped) == (True, "exact")
    assert result.unreliability == pytest.approx(GRID12, rel=1e-12, abs=0)


def test_a_dense_network_is_solved_by_its_subsets(monkeypatch):
    monkeypatch.setitem(routes.DIAGRAM_NODES, "auto", 50)
    result = isoweight.estimate(as_system(as_graph(nx.complete_graph(16)), 0.01))
    assert (result.method, result.route, result.exact) == ("exact", "subsets", True)
    assert result.unreliability == pytest.approx(K16, rel=1e-12, abs=0)


def test_a_larger_one_is_contracted_and_the_run_repeats(monkeypatch):
    monkeypatch.setitem(routes.DIAGRAM_NODES, "auto", 50)
    model = as_system(as_graph(nx.complete_graph(24), (0, 5)), 0.01)
    first, again, other = (isoweight.estimate(model, rel_error=0.1, seed=x) for x in (1, 1, 2))
    assert (first.method, first.route, first.basis) == ("sampled", "contraction", "sampling")
    assert first.converged
    assert holds(first.interval, K24_TWO)
    assert 0 < first.bounds[0] <= K24_TWO
    assert first.interval == again.interval != other.interval
    short = isoweight.estimate(model, samples=10_000)
    assert (short.route, short.stopped, short.samples) == ("contraction", "samples", 10_000)
    assert holds(short.interval, K24_TWO)


def test_bounds_on_several_networks_carry_through_the_rest(hurried):
    grids = {name: as_graph(nx.grid_2d_graph(12, 12), prefix=name) for name in "abc"}
    result = isoweight.estimate(
        as_system(Structure(at_least(2, map(named, "abc")), {}, grids), 0.01)
    )
    assert result.converged
    assert not result.exact
    assert holds(result.bounds, 3 * GRID12**2 - 2 * GRID12**3)


def test_an_unsolved_module_below_the_top_is_bounded_with_it(hurried):
    def fails(b, x):
        return b.parity([b.all([tangle(b, x[:24]), x[24]]), b.all(x[25:])])

    model = system([0.02] * 24 + [0.5, 1e-3, 1e-3], fails)
    result = isoweight.estimate(model)
    assert (result.route, result.converged, result.exact) == ("sweep", True, False)
    assert holds(result.bounds, isoweight.estimate(model, method="exact").unreliability)


@pytest.mark.parametrize("seeds", [20, pytest.param(400, marks=pytest.mark.verify)])
def test_a_sampled_gap_s_intervals_cover(hurried, monkeypatch, seeds):
    model = system(np.geomspace(0.02, 0.2, 24), tangle)
    truth = isoweight.estimate(model, method="exact").unreliability
    monkeypatch.setattr(sweeper, "_MOST_WORDS", 0)
    results = [isoweight.estimate(model, confidence=0.9, seed=seed) for seed in range(seeds)]
    assert {(x.route, x.basis, x.converged) for x in results} == {("sweep", "sampling", True)}
    assert all(0 < x.bounds[0] < truth < x.bounds[1] < 1 for x in results)
    misses = sum(not holds(x.interval, truth) for x in results)
    assert misses <= 0.1 * seeds + 2 * math.sqrt(0.09 * seeds)


def test_more_samples_buy_closer_bounds(hurried):
    model = as_system(as_graph(nx.grid_2d_graph(12, 12)), 0.02)
    loose, close = (isoweight.estimate(model, samples=10**x) for x in (4, 14))
    assert close.rel_error < 1e-5 < loose.rel_error < 0.01


def test_a_link_that_leads_nowhere_is_no_part_of_a_merged_sweep():
    # Its input is unread, and a sweep that began with it would find no gate to follow.
    network = as_network(nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3)]), (1, 3))
    assert all(sorted(order) == [1, 2, 3] for order in candidate_orders(network.circuit))


def test_coverage_and_common_causes_count_in_a_network(tmp_path):
    edges = ", ".join(f'["v{u}", "v{v}", "l{i + 1}"]' for u, v, i in as_network(LADDER).links)
    parts = '[components]\n"l[1..34]" = { q = 0.01, coverage = 0.999 }'
    graph = f'[graphs.net]\nedges = [{edges}]\n[system]\nworks = "net"'
    for extra in ("", '[common_cause.duct]\nof = "l[1..2]"\nbeta = 0.1'):
        (path := tmp_path / "net.toml").write_text("\n".join(["format = 1", parts, graph, extra]))
        model = isoweight.load(path)
        ours, plain = (isoweight.estimate(x) for x in (model, replace(model, structure=None)))
        assert ours.unreliability == pytest.approx(plain.unreliability, rel=1e-12, abs=0)


def test_sampled_takes_none_of_these_routes():
    model = as_system(as_graph(nx.grid_2d_graph(5, 5)), 0.05)
    result = isoweight.estimate(model, method="sampled", rel_error=0.1)
    assert result.route == "conditional"
    assert holds(result.interval, isoweight.estimate(model).unreliability)
