"""Hands a network's file to the reader of its format. Each is imported when it is needed."""

from importlib import import_module

from isoweight.formats.networks.network import Network
from isoweight.formats.text import Text

_READERS = {
    "edges": "lists.read_edge_list",
    "csv": "lists.read_csv",
    "gml": "gml.read_gml",
    "json": "node_link.read_json",
    "dot": "dot.read_dot",
    "adjacency list": "adjacency.read_adjacency_list",
    "lgl": "adjacency.read_lgl",
    "tgf": "numbered.read_tgf",
    "leda": "numbered.read_leda",
    "dimacs": "numbered.read_dimacs",
    "graph6": "numbered.read_graph6",
    "matrix market": "matrix.read_matrix_market",
}


def read_network(text: Text, kind: str) -> Network:
    module, function = _READERS[kind].split(".")
    return getattr(import_module(f"{__package__}.{module}"), function)(text)
