"""How many failures a network is proved to survive."""

from collections.abc import Collection, Sequence

import networkx
from networkx.algorithms.flow import build_residual_network, edmonds_karp

# Terminals times links. Maximum flows take under a second up to here.
_FLOW_BUDGET = 150_000


def survives(graph: networkx.MultiGraph, terminals: Sequence[str], failing: Collection[str]) -> int:
    """One less than the smallest set of links and `failing` nodes that parts the terminals.

    The terminals are connected. Where flows would take too long, this is a lower bound, 0 or 1.
    """
    if any(terminal in failing for terminal in terminals):
        return 0
    cut = min(sum(v != t for _, v in graph.edges(t)) for t in terminals)
    # Whatever hangs from the terminals' part by a single link cannot help to join them.
    core = networkx.Graph(graph)
    bridges = [(u, v) for u, v in networkx.bridges(core) if graph.number_of_edges(u, v) == 1]
    core.remove_edges_from(bridges)
    part = networkx.node_connected_component(core, terminals[0])
    if not part.issuperset(terminals):
        return 0
    core.remove_nodes_from(set(core) - part)
    proved = 0 if any(v in failing for v in networkx.articulation_points(core)) else 1
    if cut <= proved + 1 or (len(terminals) - 1) * core.number_of_edges() > _FLOW_BUDGET:
        return proved

    # A failing node is two, joined by an arc that one failure cuts.
    flows = networkx.DiGraph()
    flows.add_edges_from((((v, "in"), v) for v in core if v in failing), capacity=1)
    for u, v in core.edges:
        for tail, head in ((u, v), (v, u)):
            entry = (head, "in") if head in failing else head
            flows.add_edge(tail, entry, capacity=graph.number_of_edges(u, v))
    residual = build_residual_network(flows, "capacity")
    for terminal in terminals[1:]:
        flow = edmonds_karp(flows, terminals[0], terminal, residual=residual, cutoff=cut)
        cut = min(cut, flow.graph["flow_value"])
    return cut - 1
