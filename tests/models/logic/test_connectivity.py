import random

import networkx
import pytest

from isoweight_models.errors import InputError
from isoweight_models.logic import connectivity
from isoweight_models.logic.circuit import Builder, invert, working
from isoweight_models.support import limits


def circuit_of(vertices, edges, terminals=None):
    builder = Builder(len(edges))
    live = [(u, v, working(i)) for i, (u, v) in enumerate(edges)]
    return builder.build(invert(connectivity.connected(builder, vertices, live, terminals)))


def two_input_gates(graph, terminals=None):
    graph = networkx.convert_node_labels_to_integers(graph)
    circuit = circuit_of(len(graph), list(graph.edges), terminals)
    return sum(len(gate.operands) - 1 for gate in circuit.gates)


@pytest.mark.parametrize("seed", range(24))
def test_every_order_agrees_with_networkx(monkeypatch, seed):
    rng = random.Random(seed)
    if seed % 2:
        monkeypatch.setattr(connectivity, "_FILL_BUDGET", -1)
    vertices = rng.randint(2, 12)
    edges = [(rng.randrange(vertices), rng.randrange(vertices)) for _ in range(3 * vertices)]
    terminals = rng.sample(range(vertices), rng.randint(2, vertices)) if seed % 3 else None
    truth = {}
    for _ in range(60):
        share = rng.random()
        mask = sum((rng.random() < share) << i for i in range(len(edges)))
        graph = networkx.MultiGraph([edge for i, edge in enumerate(edges) if not mask >> i & 1])
        graph.add_nodes_from(range(vertices))
        parts = networkx.connected_components(graph)
        truth[mask] = not any(part.issuperset(terminals or range(vertices)) for part in parts)
    near = [{u + w - v for u, w in edges if v in (u, w)} - {v} for v in range(vertices)]
    for name, plan in connectivity.plans(near, terminals).items():
        monkeypatch.setattr(connectivity, "plans", lambda *_, only={name: plan}: only)
        circuit = circuit_of(vertices, edges, terminals)
        assert circuit.monotone
        assert {mask: circuit.fails(mask) for mask in truth} == truth


def test_few_gates():
    assert two_input_gates(networkx.cycle_graph(64)) < 3 * 64
    assert two_input_gates(networkx.cycle_graph(64), [0, 20]) == 63
    # Lowest degree first takes 11,633.
    assert two_input_gates(networkx.grid_2d_graph(14, 14)) < 11_000


def test_a_large_grid_gets_a_better_order_than_lowest_degree():
    grid = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(50, 50))
    plans = connectivity.plans([set(grid[v]) for v in grid])
    assert min(plans.values()).gates < 0.85 * plans["degree"].gates


def test_a_dense_graph_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIVITY_GATES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 gates"):
        two_input_gates(networkx.complete_graph(16))
