"""Networks in GML, parsed by networkx."""

import re
from typing import Any

import networkx

from isoweight.formats.networks.network import ARROWHEAD, Network, NetworkLink, Node, directed
from isoweight.formats.text import Place, Text
from isoweight_models.support.messages import quoted

_LINE = "isoweightLine"
_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]"#]+|\n|"')
_REAL = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d+)?|NaN|nan|NAN|Inf|inf|INF)")


def read_gml(text: Text) -> Network:
    source, lines = _prepared(text)
    try:
        graph = networkx.parse_gml(source, label=None)
    except networkx.NetworkXError as error:
        raise _place(text, str(error), lines).error(_reworded(str(error))) from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        # networkx trusts the shape of what it has parsed.
        raise text.place().error("not valid GML: it is not a graph of nodes and edges") from None
    # yEd calls every graph directed, so there the drawing tells.
    drawn = re.match(r'\s*Creator\s+"yFiles"', text.content)
    if graph.is_directed() and not drawn:
        flag = re.search(r"\bdirected\s+[^\s0]", text.content)
        raise text.place(flag.start() if flag else None).error(directed("write `directed 0`"))
    network = Network()
    network.note_whole(graph.graph, text.place())
    for node, data in graph.nodes(data=True):
        place = _own_place(text, data)
        if data.get("isGroup"):
            if graph.degree(node) or network.stated("node", data.items(), place).has_figures:
                raise place.error("a group cannot fail or have links: give them to its nodes")
            continue
        if str(node) in network.nodes:
            raise place.error(f"the node {quoted(str(node))} is defined twice")
        label = str(data.pop("label", "") or data.pop("name", ""))
        network.nodes[str(node)] = Node(network.stated("node", data.items(), place), label)
    for u, v, data in graph.edges(data=True):
        place = _own_place(text, data)
        if drawn and _has_one_arrowhead(data.pop("graphics", None)):
            raise place.error(directed(ARROWHEAD))
        name, own_id = str(data.pop("name", "")), str(data.pop("id", ""))
        stated = network.stated("link", data.items(), place)
        network.links.append(NetworkLink(str(u), str(v), stated, name, own_id))
    network.links.sort(key=lambda link: link.place.line or 0)
    return network


def _has_one_arrowhead(graphics: object) -> bool:
    if not isinstance(graphics, dict):
        return False
    heads = {graphics.get(end, "none") != "none" for end in ("sourceArrow", "targetArrow")}
    return len(heads) > 1 or graphics.get("arrow") in ("first", "last")


def _prepared(text: Text) -> tuple[str, dict[str, list[int]]]:
    """The text mended for networkx, and the line of each node and edge.

    networkx reads `q 1e-3` as q = 1 and e = −3, so reals go in quotes, which also keeps their
    digits. It refuses parallel links unless told of them, and reports no lines.
    """
    pieces = []
    lines: dict[str, list[int]] = {"node": [], "edge": []}
    line, depth, previous = 1, 0, ""
    for word in _TOKEN.findall(text.content):
        if word == '"':
            raise Place(text.file, line).error("a quote is opened and never closed")
        if word[0] == "#":
            continue
        piece, breaks = word, word.count("\n")
        depth += (word == "[") - (word == "]")
        if word == "[" and depth == 1 and previous == "graph":
            piece = "[ multigraph 1"
        elif word == "[" and depth == 2 and previous in lines:
            piece = f"[ {_LINE} {line}"
            lines[previous].append(line)
        elif word[0] == '"':
            piece = word.replace("\n", " ") + "\n" * breaks
        elif _REAL.fullmatch(word) and not word.lstrip("+-").isdecimal():
            piece = f'"{word}"'
        pieces.append(piece)
        line += breaks
        previous = previous if word == "\n" else word
    return " ".join(pieces), lines


def _own_place(text: Text, data: dict[str, Any]) -> Place:
    line = data.pop(_LINE, None)
    return Place(text.file, line if isinstance(line, int) else None)


def _place(text: Text, message: str, lines: dict[str, list[int]]) -> Place:
    if at := re.search(r" at \((\d+), \d+\)$", message):
        return Place(text.file, min(int(at[1]), text.content.count("\n") + 1))
    if (item := re.match(r"(node|edge) #(\d+)", message)) and int(item[2]) < len(lines[item[1]]):
        return Place(text.file, lines[item[1]][int(item[2])])
    return text.place()


def _reworded(message: str) -> str:
    cause = re.sub(r" at \(\d+, \d+\)$| #\d+", "", message.split("\n")[0])[:200]
    return f"not valid GML: {cause if cause.isprintable() else quoted(cause)}"
