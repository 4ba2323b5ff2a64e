"""Networks in GEXF, read from the guarded XML tree."""

from collections.abc import Iterator

from isoweight.formats.networks.network import Element, Network, directed, with_defaults
from isoweight.formats.xml_tree import XmlElement
from isoweight_models.support.messages import quoted

_KINDS = ("undirected", "mutual", "directed")
_IN_TIME = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


def read_gexf(root: XmlElement) -> Network:
    graphs = _children(root, "graph")
    if len(graphs) != 1:
        raise root.error(f"the file must hold one graph, not {len(graphs)}")
    (graph,) = graphs
    network = Network()
    nodes, edges = _Attributes(graph, "node"), _Attributes(graph, "edge")
    for node in _items(graph, "nodes"):
        if _children(node, "nodes") or _children(node, "edges") or "pid" in node.attributes:
            raise node.error("nodes inside nodes are not supported: export the graph flat")
        network.define(node.get("id"), node.place, nodes.of(node, "label"))
    default = graph.choice("defaultedgetype", _KINDS, "undirected")
    for edge in _items(graph, "edges"):
        if edge.choice("type", _KINDS, default) == "directed":
            at_fault = edge if "type" in edge.attributes else graph
            raise at_fault.error(directed('make its type "undirected"'))
        values = edges.of(edge, "id", "label", "weight")
        network.connect(edge.get("source"), edge.get("target"), edge.place, values)
    return network


class _Attributes:
    """Those that the file declares for nodes, or for edges."""

    def __init__(self, graph: XmlElement, kind: str) -> None:
        self._element: Element = "node" if kind == "node" else "link"
        self._titles: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        for group in _children(graph, "attributes"):
            for declared in group.children if group.get("class") == kind else ():
                title = declared.attributes.get("title", declared.get("id"))
                self._titles[declared.get("id")] = title
                self._defaults.update((title, x.text) for x in _children(declared, "default"))

    def of(self, item: XmlElement, *own: str) -> dict[str, str]:
        given = [value for group in _children(item, "attvalues") for value in group.children]
        timed = any(_IN_TIME.intersection(part.attributes) for part in (item, *given))
        if timed or _children(item, "spells"):
            raise item.error("a graph that changes over time is not supported")
        values = {}
        for value in given:
            title = self._titles[
                value.choice("for" if "for" in value.attributes else "id", self._titles)
            ]
            if title in values:
                raise value.error(f"{quoted(title)} is given twice")
            values[title] = value.attributes.get("value", "")
        values.pop("networkx_key", None)
        built_in = {name: item.attributes[name] for name in own if name in item.attributes}
        return built_in | with_defaults(self._element, values, self._defaults)


def _children(parent: XmlElement, tag: str) -> list[XmlElement]:
    return [child for child in parent.children if child.tag == tag]


def _items(graph: XmlElement, tag: str) -> Iterator[XmlElement]:
    for group in _children(graph, tag):
        for item in group.children:
            if item.tag != tag[:-1]:
                raise item.error(f"<{tag}> cannot hold {quoted(item.tag)}")
            yield item
