"""Whatever is taken for a network, the answer is that of the system's plain gates."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from graphs import as_graph, as_system

import isoweight
from isoweight.exact.algebra import carry_on
from isoweight.exact.networks.network import Network
from isoweight.exact.networks.recognition import modules_round_networks
from isoweight_models.laws.basic import Fixed
from isoweight_models.logic.expression import ALWAYS, all_of, at_least, named
from isoweight_models.logic.glmodel import Edge
from isoweight_models.logic.structure import Structure

LADDER = nx.ladder_graph(12)
NET, PLAIN = named("net"), as_graph(LADDER)


def changed(graph, functions):
    edges = (edge._replace(function=functions(i, edge)) for i, edge in enumerate(graph.edges))
    return replace(graph, edges=tuple(edges))


def with_nodes(graph):
    return changed(graph, lambda _, e: all_of([e.function, named(e.u), named(e.v)]))


def on_edges(places, condition):
    return changed(PLAIN, lambda i, e: e.function & condition if i in places else e.function)


def alone(graph):
    return Structure(NET, graphs={"net": graph})


CASES = {
    "plain": (alone(PLAIN), 1),
    "nodes": (alone(with_nodes(as_graph(LADDER, (0, 23)))), 1),
    "terminal nodes": (alone(with_nodes(PLAIN)), 1),
    "doubled links": (alone(as_graph(LADDER, function=lambda x: named(x) | named(x + "b"))), 1),
    "a link that helps by failing": (alone(on_edges({3}, ~named("x"))), 1),
    "perfect links": (alone(changed(PLAIN, lambda i, e: e.function if i % 3 else ALWAYS)), 1),
    "a loop": (alone(replace(PLAIN, edges=(*PLAIN.edges, Edge("v0", "v0", named("l1"))))), 1),
    "two of three networks": (
        Structure(
            at_least(2, map(named, "abc")) & named("power"),
            graphs={name: as_graph(LADDER, prefix=name) for name in "abc"},
        ),
        3,
    ),
    "a network as a link": (
        Structure(
            NET, graphs={"net": on_edges({5}, named("in")), "in": as_graph(LADDER, prefix="i")}
        ),
        2,
    ),
    "a shared duct": (alone(on_edges({0, 20}, named("duct"))), 0),
    "two of a node's three links": (alone(on_edges({2, 3}, named("card"))), 0),
    "links that overlap": (alone(on_edges({0}, named("l9") | named("x"))), 0),
    "a link read outside": (Structure(NET | named("l4"), graphs={"net": PLAIN}), 0),
    "a network that does harm by working": (Structure(NET ^ named("x"), graphs={"net": PLAIN}), 0),
}


@pytest.mark.parametrize("failed", [(), ("l1",)])
@pytest.mark.parametrize("case", CASES)
def test_networks_are_found_only_where_they_are_independent(case, failed):
    structure, count = CASES[case]
    rng = np.random.default_rng(0)
    model = as_system(structure, lambda _: Fixed(rng.uniform(0.001, 0.1)))
    names = [component.name for component in model.components]
    found = modules_round_networks(structure, names, carry_on) or []
    assert sum(isinstance(module, Network) for module in found) == count
    options = {"method": "exact", "failed": [name for name in failed if name in names]}
    ours, plain = (
        isoweight.estimate(x, **options) for x in (model, replace(model, structure=None))
    )
    assert ours.unreliability == pytest.approx(plain.unreliability, rel=1e-12, abs=0)
    assert ours.survives == plain.survives
    for mine, theirs in zip(ours.strata[:8], plain.strata[:8], strict=True):
        assert mine.contribution == pytest.approx(theirs.contribution, rel=1e-11, abs=0)
