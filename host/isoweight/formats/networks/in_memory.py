"""A networkx graph as a network."""

from typing import Any

from isoweight.formats.networks.network import Network, directed
from isoweight.formats.text import Place


def from_graph(graph: Any, title: str) -> Network:
    """Nodes go by their `str`, and figures are attributes, as in a file."""
    if graph.is_directed():
        raise Place(title).error(directed("give `graph.to_undirected()`"))
    network = Network()
    network.note_whole({str(key): x for key, x in graph.graph.items()}, Place(title))
    for node, data in graph.nodes(data=True):
        place = Place(f"{title}, node {node}")
        network.define(str(node), place, {str(key): x for key, x in data.items()})
    for u, v, data in graph.edges(data=True):
        place = Place(f"{title}, link {u}-{v}")
        network.connect(str(u), str(v), place, {str(key): x for key, x in data.items()})
    return network
