"""Networks in GraphML.

This reads the guarded XML tree, not the file through `networkx.read_graphml`, which expands
entities, reports no lines, drops default values and merges links that share an id.
"""

from isoweight.formats.networks.network import (
    ARROWHEAD,
    Network,
    NetworkLink,
    Node,
    directed,
    with_defaults,
)
from isoweight.formats.request import Stated
from isoweight.formats.xml_tree import XmlElement
from isoweight_models.support.messages import quoted, unknown
from isoweight_models.support.walk import postorder

_PARTS = ("node", "edge", "data", "desc")


def read_graphml(root: XmlElement) -> Network:
    graphs = [child for child in root.children if child.tag == "graph"]
    if len(graphs) != 1:
        raise root.error(f"the file must hold one graph, not {len(graphs)}")
    keys = {key.get("id"): key for key in root.children if key.tag == "key"}
    network = Network()
    edges = []
    groups = set()
    # The list grows: a node that holds a graph only groups others, as in yEd.
    parts = [(graphs[0], element) for element in graphs[0].children]
    for graph, element in parts:
        if element.tag == "hyperedge":
            raise element.error("hyperedges are not supported")
        if element.tag not in _PARTS:
            raise element.error(unknown("element", element.tag, _PARTS))
        if element.tag == "data" and element.attributes.get("key") in keys:
            network.note_whole({_attribute(keys[element.get("key")]): ""}, element.place)
        elif element.tag == "edge":
            _refuse_direction(element, graph)
            edges.append(element)
        elif element.tag == "node":
            key = element.get("id")
            if key in network.nodes or key in groups:
                raise element.error(f"the node {quoted(key)} is defined twice")
            if inner := [child for child in element.children if child.tag == "graph"]:
                if _stated(element, _own_data(element, keys), network).has_figures:
                    raise element.error("a group cannot fail: give the figure to its nodes")
                groups.add(key)
                parts += [(nested, child) for nested in inner for child in nested.children]
                continue
            data = _data(element, keys)
            label = data.pop("label", "") or data.pop("name", "") or _drawn_label(element)
            network.nodes[key] = Node(_stated(element, data, network), label)
    for edge in edges:
        if any(child.tag == "graph" for child in edge.children):
            raise edge.error("a graph inside a link is not supported")
        u, v = edge.get("source"), edge.get("target")
        for end in (u, v):
            if end in groups:
                raise edge.error(f"this link ends at the group {quoted(end)}: join it to a node")
            if end not in network.nodes:
                raise edge.error(unknown("node", end, network.nodes))
        data = _data(edge, keys)
        name = data.pop("name", "")
        stated = _stated(edge, data, network)
        network.links.append(NetworkLink(u, v, stated, name, edge.attributes.get("id", "")))
    return network


def _refuse_direction(edge: XmlElement, graph: XmlElement) -> None:
    # yEd calls every graph directed, so there the drawing tells.
    if arrows := _drawn(edge, "Arrows"):
        heads = {arrows[0].attributes.get(end, "none") != "none" for end in ("source", "target")}
        if len(heads) > 1:
            raise edge.error(directed(ARROWHEAD))
    elif "directed" in edge.attributes:
        if edge.choice("directed", ("true", "false", "1", "0")) in ("true", "1"):
            raise edge.error(directed('write directed="false"'))
    elif graph.choice("edgedefault", ("directed", "undirected"), "undirected") == "directed":
        raise graph.error(directed('write edgedefault="undirected"'))


def _stated(element: XmlElement, data: dict[str, str], network: Network) -> Stated:
    return network.stated("node" if element.tag == "node" else "link", data.items(), element.place)


def _own_data(element: XmlElement, keys: dict[str, XmlElement]) -> dict[str, str]:
    """An element's values by attribute name."""
    values: dict[str, str] = {}
    for child in element.children:
        if child.tag == "locator":
            raise child.error("graphs in other files are not supported")
        if child.tag not in ("data", "desc", "port", "graph"):
            raise child.error(unknown("element", child.tag, ("data", "desc", "port")))
        if child.tag == "data" and child.choice("key", keys) and child.text:
            name = _attribute(keys[child.get("key")])
            if name in values:
                raise child.error(f"{quoted(name)} is given twice")
            values[name] = child.text.strip()
    return values


def _data(element: XmlElement, keys: dict[str, XmlElement]) -> dict[str, str]:
    """Its own values, with the defaults that they don't override."""
    values = _own_data(element, keys)
    defaults = {
        _attribute(key): default.text.strip()
        for key in keys.values()
        if key.attributes.get("for", "all") in ("all", element.tag)
        for default in key.children
        if default.tag == "default"
    }
    return with_defaults("node" if element.tag == "node" else "link", values, defaults)


def _attribute(key: XmlElement) -> str:
    name = key.attributes.get("attr.name", key.get("id"))
    return name.lower() if name.lower() in ("label", "name") else name


def _drawn_label(node: XmlElement) -> str:
    """The text that the yEd editor shows on a node."""
    return next((label.text for label in _drawn(node, "NodeLabel") if label.text), "")


def _drawn(element: XmlElement, tag: str) -> list[XmlElement]:
    return [part for part in postorder([element], lambda x: x.children) if part.tag == tag]
