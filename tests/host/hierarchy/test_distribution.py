"""Polynomials, packets and the lowered system, against the paper, brute force and closed forms."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

from isoweight.exact.exact import Decomposition
from isoweight.hierarchy import Element, Hierarchy, State, analyse, load_hierarchy, packet_table
from isoweight.hierarchy.plan import PacketBudget, PacketPlan
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Exponential, Fixed, Weibull

EXAMPLES = Path(__file__).parents[3] / "examples" / "hierarchy"
AMPLE = PacketBudget(1 << 20, 1 << 30, 1 << 24)


def exactly(value):
    return approx(value, rel=1e-10, abs=1e-290)


def star(leaves, law, root=0.0):
    elements = [Element(f"leaf{i}", law, ("root",)) for i in range(leaves)]
    return Hierarchy("star", (Element("root", Fixed(root)), *elements), time=1.0)


def test_the_papers_network():
    result = analyse(load_hierarchy(EXAMPLES / "six-elements.toml"))
    assert result.distribution == exactly([0.111349, 0.048843, 0.308367, 0.531441])
    assert (result.unreliability, result.reliability) == exactly((0.160192, 0.839808))


def test_the_papers_packet_table():
    table = packet_table(load_hierarchy(EXAMPLES / "six-elements.toml"))
    routes = "124536 1 12356 124536 124536 12453 124536 123 12356 12356 124536 12453 124536 12453 "
    routes += "124536 12356 12453 124536"
    assert ["".join(x.route).replace("e", "") for x in table] == routes.split()
    assert [x.parent for x in table] == [None, 1, 1, 1, 1, 1, 1, 3, 3, 3, 4, 4, 4, 5, 5, 9, 11, 11]
    made = {1: (2, 3, 4, 5, 6, 7), 3: (8, 9, 10), 4: (11, 12, 13), 5: (14, 15), 9: (16,)}
    assert {x.number: x.made for x in table if x.made} == made | {11: (17, 18)}
    # The paper has 2 for packet 11.
    assert [x.leaves for x in table] == [3, 0, 2, 2, 2, 2, 2, 0, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0]
    assert table[10].probability == exactly(0.9**4 * 0.1**2)


@pytest.mark.parametrize("seed", range(48))
def test_each_method_agrees_with_brute_force(seed, random_hierarchy, brute_force):
    scale = 1e-20 if seed % 5 == 0 else 0.3
    hierarchy = random_hierarchy(seed, 1 + seed % 8, scale, timed=seed % 3 == 0)
    expected = brute_force(hierarchy)
    assert analyse(hierarchy).distribution == exactly(expected)
    by_packets = [0.0] * len(expected)
    for packet in packet_table(hierarchy):
        by_packets[packet.leaves] += packet.probability
    assert by_packets == exactly(expected)
    plan = PacketPlan(hierarchy, AMPLE)
    for needs in range(1, len(expected)):
        odds = sum(expected[:needs]), sum(expected[needs:])
        assert tuple(x[0] for x in plan.odds(needs, [1.0])) == exactly(odds)
        system = hierarchy.system(needs)
        q = np.array(system.probabilities())[:, None]
        assert Decomposition(system.circuit).unreliability(q)[0] == exactly(odds[0])


@pytest.mark.parametrize("seed", range(12))
def test_larger_networks_agree_with_a_decision_diagram(seed, random_hierarchy):
    hierarchy = random_hierarchy(seed, 40, 0.05, timed=seed % 2)
    needs = 1 + hierarchy.leaves * (seed % 4) // 4
    system = hierarchy.system(needs)
    modules = Decomposition(system.circuit)
    modules.build_diagrams(1 << 20, lambda: None)
    expected = modules.unreliability(np.array(system.probabilities())[:, None])[0]
    assert analyse(hierarchy, needs=needs).unreliability == exactly(expected)
    assert system.circuit.monotone or not hierarchy.timed


def test_ten_thousand_leaves_keep_their_digits_in_the_tail():
    result = analyse(star(10_000, Fixed(0.01)), needs=9_700)
    assert result.distribution[9_500:] == exactly(binom.pmf(range(500, -1, -1), 10_000, 0.01))
    assert result.unreliability == approx(binom.sf(300, 10_000, 0.01), rel=1e-9, abs=0)
    assert result.unreliability < 1e-50


def test_a_long_ring_in_any_order_needs_few_packets(homed):
    n, q = 300, 0.01
    ring = homed([(i, (i + 1) % n) for i in range(n)], Fixed(q), Fixed(0), shuffled=True)
    no_two_neighbours = np.linalg.matrix_power([[1 - q, q], [1 - q, 0]], n).trace()
    assert analyse(ring).reliability == exactly(no_two_neighbours)
    assert PacketPlan(ring, AMPLE).packets <= 64


def test_only_the_meshed_parts_pay_for_packets():
    elements = [Element("root", Fixed(0))]
    for i in range(50):
        pair = (f"left{i}", f"right{i}")
        elements += [Element(name, Fixed(0.1), ("root",)) for name in pair]
        elements.append(Element(f"hub{i}", Fixed(0), pair))
        elements += [Element(f"leaf{i}.{j}", Fixed(0), (f"hub{i}",)) for j in range(20)]
    plan = PacketPlan(Hierarchy("pairs", tuple(elements)), AMPLE)
    assert (plan.meshes, plan.meshed) == (50, 150)
    assert plan.packets <= 4
    assert plan.distribution(0)[::20] == exactly(binom.pmf(range(51), 50, 0.99))


def test_a_deep_chain_needs_no_recursion():
    elements = [Element(f"e{i}", Fixed(1e-4), (f"e{i - 1}",) * (i > 0)) for i in range(3000)]
    chain = Hierarchy("chain", tuple(elements))
    assert analyse(chain).reliability == exactly(0.9999**3000)
    assert chain.system().circuit.fails(1 << 1500)


def test_states_may_leave_no_chance_of_working():
    states = (State("half", Fixed(0.7), worth=2), State("least", Fixed(0.2), worth=1))
    leaf = Hierarchy("leaf", (Element("x", Fixed(0.1), worth=4, states=states),))
    assert analyse(leaf).distribution == (0.1, 0.2, 0.7, 0, 0)


def test_a_large_packet_table_is_refused():
    with pytest.raises(InputError, match="for small networks"):
        packet_table(star(1000, Fixed(0.1)))


@pytest.mark.parametrize(("leaves", "needs"), [(1, 1), (7, 2), (1000, 900), (1000, 5)])
def test_mean_time_to_failure_of_k_out_of_n(leaves, needs):
    result = analyse(star(leaves, Exponential(1e-4), root=0.25), needs=needs, curve=True)
    assert result.mttf.value == approx(7500 * sum(1 / i for i in range(needs, leaves + 1)), 1e-8)


@pytest.mark.parametrize("shape", [0.2, 1.5, 300])
def test_mean_time_to_failure_of_weibull_leaves(shape):
    result = analyse(star(5, Weibull(shape, 1e3)), curve=True)
    assert result.mttf.value == approx(1e3 * 5 ** (-1 / shape) * math.gamma(1 + 1 / shape), 1e-8)


def test_mean_time_to_failure_with_a_state():
    """The leaf leaves its best state at the sum of the two rates."""
    states = (State("half", Exponential(3.0), worth=1),)
    leaf = Hierarchy("leaf", (Element("x", Exponential(1.0), worth=2, states=states),), time=1)
    lives = [analyse(leaf, needs=needs, curve=True).mttf.value for needs in (1, 2)]
    assert lives == approx([1, 0.25], 1e-8)


def test_leaves_that_never_age_give_an_infinite_life():
    lasting = Element("rock", Fixed(0.5), ("root",))
    hierarchy = Hierarchy("mixed", (*star(2, Exponential(1)).elements, lasting), needs=1, time=1)
    result = analyse(hierarchy, curve=True)
    assert result.mttf.value == math.inf
    assert "infinite" in result.notices[0]
    assert analyse(hierarchy, needs=2, curve=True).mttf.value == approx(1, 1e-8)


def test_the_curve_agrees_with_brute_force(random_hierarchy, brute_force):
    for seed, needs in itertools.product(range(3), (1, None)):
        hierarchy = random_hierarchy(seed, 6, timed=True)
        result = analyse(hierarchy, needs=needs, times=[5, 0, 1e-9, 0.3])
        assert [point.time for point in result.curve] == [0, 1e-9, 0.3, 5]
        expected = [sum(brute_force(hierarchy, x.time)[: result.needs]) for x in result.curve]
        assert [point.unreliability.value for point in result.curve] == exactly(expected)
