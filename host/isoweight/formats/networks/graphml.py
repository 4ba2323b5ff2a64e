"""Networks in GraphML.

This reads the guarded XML tree, not the file through `networkx.read_graphml`, which expands
entities, reports no lines, drops default values and merges links that share an id.
"""

from isoweight.formats.networks.network import DIRECTED, Link, Network, Node
from isoweight.formats.xml_tree import Element
from isoweight_models.spelling import quoted, unknown
from isoweight_models.walk import postorder

_PARTS = ("node", "edge", "data", "desc")


def read_graphml(root: Element) -> Network:
    graphs = [child for child in root.children if child.tag == "graph"]
    if len(graphs) != 1:
        raise root.error(f"the file must hold one graph, not {len(graphs)}")
    keys = {key.get("id"): key for key in root.children if key.tag == "key"}
    directed = graphs[0].choice("edgedefault", ("directed", "undirected"), "undirected")
    network = Network()
    edges = []
    for element in graphs[0].children:
        if element.tag == "hyperedge":
            raise element.error("hyperedges are not supported")
        if element.tag not in _PARTS:
            raise element.error(unknown("element", element.tag, _PARTS))
        if element.tag == "edge":
            edges.append(element)
        elif element.tag == "node":
            if element.get("id") in network.nodes:
                raise element.error(f"the node {quoted(element.get('id'))} is defined twice")
            data = _data(element, keys, network)
            label = data.pop("label", "") or data.pop("name", "") or _drawn_label(element)
            law = network.law(data.items(), element.place)
            network.nodes[element.get("id")] = Node(element.place, law, label)
    for edge in edges:
        default = "true" if directed == "directed" else "false"
        if edge.choice("directed", ("true", "false", "1", "0"), default) in ("true", "1"):
            raise (edge if "directed" in edge.attributes else graphs[0]).error(DIRECTED)
        u, v = edge.get("source"), edge.get("target")
        for end in (u, v):
            if end not in network.nodes:
                raise edge.error(unknown("node", end, network.nodes))
        data = _data(edge, keys, network)
        name = data.pop("name", "")
        law = network.law(data.items(), edge.place)
        network.links.append(Link(u, v, edge.place, law, name, edge.attributes.get("id", "")))
    return network


def _data(element: Element, keys: dict[str, Element], network: Network) -> dict[str, str]:
    """An element's values by attribute name, with the defaults that it doesn't override."""
    values: dict[str, str] = {}
    for child in element.children:
        if child.tag in ("graph", "locator"):
            raise child.error("nested graphs are not supported")
        if child.tag not in ("data", "desc", "port"):
            raise child.error(unknown("element", child.tag, ("data", "desc", "port")))
        if child.tag == "data" and child.choice("key", keys) and child.text:
            name = _attribute(keys[child.get("key")])
            if name in values:
                raise child.error(f"{quoted(name)} is given twice")
            values[name] = child.text.strip()
            network.law([(name, values[name])], child.place)
    defaults = {
        _attribute(key): default.text.strip()
        for key in keys.values()
        if key.attributes.get("for", "all") in ("all", element.tag)
        for default in key.children
        if default.tag == "default"
    }
    if network.law(values.items(), element.place) is not None:
        return values
    return defaults | values


def _attribute(key: Element) -> str:
    name = key.attributes.get("attr.name", key.get("id"))
    return name.lower() if name.lower() in ("label", "name") else name


def _drawn_label(node: Element) -> str:
    """The text that the yEd editor shows on a node."""
    parts = postorder([node], lambda element: element.children)
    return next((part.text.strip() for part in parts if part.tag == "NodeLabel"), "")
