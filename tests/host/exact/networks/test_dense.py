import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from graphs import as_network, networks, odds_of, parted
from hypothesis import given

from isoweight.core.goal import Goal
from isoweight.estimators.narrowing import Contracting, Part, Recurrence
from isoweight.estimators.run import RunState
from isoweight.exact.algebra import carry_on
from isoweight.exact.networks.subsets import Subsets


def complete_graph_down(n, q):
    """Gilbert's recurrence, in rationals."""
    q, up = Fraction(q), [0, 1]
    for m in range(2, n + 1):
        up.append(
            1 - sum(math.comb(m - 1, j - 1) * up[j] * q ** (j * (m - j)) for j in range(1, m))
        )
    return float(1 - up[n])


def part(network, q, seed=0, confidence=0.997):
    run = RunState(Goal(None, None, None, confidence, seed))
    return Part(run, network, odds_of(q), confidence, seed)


@given(networks())
def test_the_subsets_match_brute_force_within_their_own_rounding(drawn):
    network, q = drawn
    value, error = Subsets(network).unreliability(odds_of(q), carry_on)
    assert value == pytest.approx(parted(network, q), rel=1e-13, abs=error)
    assert error < 1e-12


@pytest.mark.parametrize(("q", "exact"), [(1e-3, True), (0.2, True), (0.95, False)])
def test_the_subsets_are_called_exact_only_where_they_keep_their_digits(q, exact):
    network = as_network(nx.complete_graph(13))
    route = Recurrence(part(network, [q] * 78), network)
    route.step(0.01)
    (low, high), truth = route.finding.bounds, complete_graph_down(13, q)
    assert route.finding.exact == exact
    assert low * (1 - 1e-13) <= truth <= high * (1 + 1e-13)


def contracted(network, q, seed, confidence, rounds=1):
    route = Contracting(part(network, q, seed, confidence), network)
    for _ in range(rounds):
        route.step(0.01)
    return route.finding


@given(networks(failing_nodes=False))
def test_contraction_of_any_small_network(drawn):
    network, q = drawn
    found, truth = contracted(network, q, 0, 0.99999), parted(network, q)
    assert found.bounds[0] <= truth * (1 + 1e-12)
    assert found.interval[0] * (1 - 1e-12) <= truth <= found.interval[1] * (1 + 1e-12)


def test_contraction_of_a_large_complete_graph():
    found = contracted(as_network(nx.complete_graph(30)), [0.01] * 435, 0, 0.997, rounds=3)
    assert found.rel_error < 0.02
    assert found.interval[0] <= complete_graph_down(30, 0.01) <= found.interval[1]


def with_weak_leaves():
    """The leaves keep many vertices uncontracted, so that few trials see the terminals' cut."""
    graph = nx.complete_graph(5)
    graph.add_edges_from((i % 5, 5 + i) for i in range(9))
    return graph


@pytest.mark.parametrize("seeds", [15, pytest.param(300, marks=pytest.mark.verify)])
@pytest.mark.parametrize(
    ("graph", "terminals", "spread"),
    [
        (nx.complete_graph(13), None, (1e-4, 0.3)),
        (nx.circulant_graph(14, [1, 2, 5]), (0, 7), (1e-3, 0.05)),
        (nx.cycle_graph(14), None, (0.01, 0.7)),
        (with_weak_leaves(), (0, 1), (0.01, 0.02)),
    ],
)
def test_contraction_s_intervals_cover(graph, terminals, spread, seeds):
    network = as_network(graph, terminals)
    q = np.random.default_rng(1).permutation(np.geomspace(*spread, len(network.links)))
    truth = Subsets(network).unreliability(odds_of(q), carry_on)[0]
    intervals = [contracted(network, q, seed, 0.9).interval for seed in range(seeds)]
    misses = sum(not low <= truth <= high for low, high in intervals)
    assert misses <= 0.1 * seeds + 2 * math.sqrt(0.09 * seeds)
