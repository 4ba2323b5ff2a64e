import networkx as nx
import numpy as np
import pytest
from graphs import as_network, networks, odds_of, parted
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import brute_force, system, systems, tangle, with_probabilities
from scipy import stats

from isoweight.engine.program import compile_circuit
from isoweight.exact import by_failures
from isoweight.exact.algebra import LEAST_COST, PROBABILITY, carry_on
from isoweight.exact.building import build_diagram
from isoweight.exact.diagram import Diagram
from isoweight.exact.networks.subsets import Subsets
from isoweight.exact.networks.vertex_orders import vertex_orders
from isoweight.exact.ordering import candidate_orders
from isoweight.exact.sweeps.beam import DOWN, DROPPED
from isoweight.exact.sweeps.circuit import CircuitSweep, Wiring
from isoweight.exact.sweeps.frontier import FrontierSweep
from isoweight.exact.sweeps.gap import Gap


def value(diagram, q):
    return diagram.evaluate([(x[:1], x[1:]) for x in odds_of(q)], PROBABILITY)[0][0]


def check(sweep, q, truth, widths=(1, 3, 4096)):
    """The bounds hold at any width, close at the last, and are those of the recorded diagrams."""
    for width in widths:
        found = sweep.run(odds_of(q), width, carry_on)
        assert found.low * (1 - 1e-12) <= truth <= (found.low + found.gap) * (1 + 1e-12)
        assert found.sizes.max() <= width
        assert value(found.diagram(DOWN), q) == pytest.approx(found.low, rel=1e-12, abs=0)
        assert value(found.diagram(DROPPED), q) == pytest.approx(found.gap, rel=1e-12, abs=1e-300)
    assert found.complete
    assert found.gap == 0


def circuit_sweep(circuit, order=None):
    return CircuitSweep(circuit, Wiring.of(circuit), order or next(candidate_orders(circuit)))


@settings(max_examples=100)
@given(systems(most_inputs=11), st.data())
def test_a_circuit_in_any_order(model, data):
    assume(model.circuit.gates)
    order = data.draw(st.permutations(next(candidate_orders(model.circuit))))
    check(circuit_sweep(model.circuit, order), model.probabilities(), brute_force(model))


@given(systems(most_inputs=10))
def test_kernels_evaluate_a_swept_diagram_as_numpy_does(model):
    assume(model.circuit.gates)
    q = model.probabilities()
    swept = circuit_sweep(model.circuit).run(odds_of(q), 4096, carry_on).diagram(DOWN)
    plain = Diagram(swept.tests, swept.starts, swept.if_true, swept.if_false, swept.root)
    units = [(np.array([x, 0.5, 2 * x]), np.array([1 - x, 0.25])) for x in q]
    for top in (False, True):
        mine, theirs = (by_failures._diagram(x, units, 7, carry_on, top) for x in (swept, plain))
        for side in (0, 1):
            assert mine[side][: len(theirs[side])] == pytest.approx(theirs[side], rel=1e-12, abs=0)
    costs = [(on[:2], off) for on, off in units]
    assert np.array_equal(swept.evaluate(costs, LEAST_COST), plain.evaluate(costs, LEAST_COST))


def test_states_of_several_words_in_several_blocks():
    q = np.geomspace(0.01, 0.4, 24)
    circuit = system(q, tangle).circuit
    sweep = circuit_sweep(circuit)
    assert sweep.words > 1
    truth = value(build_diagram(circuit, 1 << 22, carry_on), q)
    check(sweep, q, truth, (700, 1 << 17))


def test_the_heaviest_states_are_the_ones_kept():
    q = [1e-3] * 60
    sweep = circuit_sweep(system(q, lambda b, x: b.at_least(20, x)).circuit)
    gap = sweep.run(odds_of(q), 5, carry_on).gap
    # Those of 0 to 4 failures. From the 41st input on, the first ends "up" and makes room.
    assert gap == pytest.approx(stats.binom.sf(4, 40, 1e-3), rel=1e-3)


@settings(max_examples=100)
@given(networks(), st.data())
def test_a_network_in_any_order(drawn, data):
    network, q = drawn
    order = data.draw(st.permutations(range(network.vertices)))
    check(FrontierSweep(network, order), q, parted(network, q))


@pytest.mark.parametrize("terminals", [None, (0, 9), (2, 3, 7)])
def test_a_frontier_of_several_words_agrees_with_the_subsets(terminals):
    network = as_network(nx.complete_graph(10), terminals)
    q = np.geomspace(0.01, 0.6, 45)
    sweep = FrontierSweep(network, range(10))
    assert sweep.words > 1
    check(sweep, q, Subsets(network).unreliability(odds_of(q), carry_on)[0], (500, 1 << 18))


def test_a_grid_gets_a_frontier_as_narrow_as_itself_however_it_is_numbered():
    grid = nx.grid_2d_graph(5, 60)
    names = np.random.default_rng(0).permutation(300).tolist()
    network = as_network(nx.relabel_nodes(grid, dict(zip(grid, names, strict=True))))
    assert FrontierSweep(network, vertex_orders(network, 1, carry_on)[0]).slots <= 6


@pytest.mark.parametrize("width", [1, 4, 40])
def test_the_gap_s_masks_are_fatal_as_often_as_they_should_be(width):
    q = np.geomspace(0.05, 0.6, 15)
    circuit = system(q, lambda b, x: b.parity([tangle(b, x), b.all(x[:2])])).circuit
    swept = circuit_sweep(circuit).run(odds_of(q), width, carry_on)
    share = (brute_force(with_probabilities(circuit, q)) - swept.low) / swept.gap
    hits = Gap(swept, odds_of(q), compile_circuit(circuit), carry_on).fatal(200_001, seed=1)
    assert stats.binomtest(hits, 200_001, share).pvalue > 1e-3
    assert stats.binomtest(hits, 200_001, share * 1.08).pvalue < 1e-3
