"""Networks as modules and as systems, and their answers by brute force."""

import itertools

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from isoweight.exact.networks.network import PERFECT, Network
from isoweight_models.laws.basic import Fixed
from isoweight_models.logic.expression import named
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.logic.structure import Structure
from isoweight_models.systems.system import Component, System


def as_network(graph, terminals=None):
    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    links = tuple((u, v, i) for i, (u, v) in enumerate(graph.edges))
    ends = tuple(terminals or range(len(graph)))
    return Network(len(graph), links, {}, ends, tuple(range(len(links))))


def as_graph(graph, terminals=None, function=named, prefix="l"):
    """`function` makes each edge's condition from the name of its link."""
    edges = (
        Edge(f"v{u}", f"v{v}", function(f"{prefix}{i}")) for u, v, i in as_network(graph).links
    )
    return GLModel(tuple(edges), terminals and tuple(f"v{t}" for t in terminals))


def as_system(structure, law):
    """`law` is one probability for all, or gives a law for each name."""
    if isinstance(structure, GLModel):
        structure = Structure(named("net"), graphs={"net": structure})
    names = sorted(structure.used() - {*structure.blocks, *structure.graphs})
    parts = tuple(Component(x, law(x) if callable(law) else Fixed(law)) for x in names)
    return System("test", parts, structure.lower(names), structure=structure)


def odds_of(q):
    return np.stack([q, 1 - np.array(q)], axis=1)


def parted(network, q):
    """Through every state, with networkx."""
    total = 0.0
    for down in itertools.product((False, True), repeat=len(q)):
        graph = nx.empty_graph(network.vertices)
        for u, v, link in network.links:
            needs = link, network.nodes.get(u, PERFECT), network.nodes.get(v, PERFECT)
            if not any(x != PERFECT and down[x] for x in needs):
                graph.add_edge(u, v)
        if not nx.node_connected_component(graph, network.terminals[0]) >= {*network.terminals}:
            total += np.prod(np.where(down, q, 1 - np.array(q)))
    return total


@st.composite
def networks(draw, failing_nodes=True):
    """With parallel and perfect links, and not always connected. Also their probabilities."""
    n = draw(st.integers(2, 5))
    pairs = draw(st.lists(st.permutations(range(n)), min_size=1, max_size=7))
    inputs = itertools.count()
    links = tuple(
        (u, v, PERFECT if i and draw(st.integers(0, 5)) == 5 else next(inputs))
        for i, (u, v, *_) in enumerate(pairs)
    )
    failing = draw(st.sets(st.integers(0, n - 1), max_size=2 * failing_nodes))
    nodes = {v: next(inputs) for v in failing}
    terminals = draw(st.lists(st.integers(0, n - 1), min_size=2, unique=True))
    count = next(inputs)
    q = [draw(st.sampled_from([0.1, 0.0, 1.0, 1e-9]) | st.floats(0.01, 0.9)) for _ in range(count)]
    return Network(n, links, nodes, tuple(terminals), tuple(range(count))), q
