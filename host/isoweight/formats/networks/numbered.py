"""Networks whose nodes are numbered, and that have no named figures: TGF, LEDA, DIMACS, graph6."""

import re

import networkx

from isoweight.formats.kinds import READ
from isoweight.formats.networks.network import Network, directed
from isoweight.formats.networks.words import numbered_lines
from isoweight.formats.text import Place, Text
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted


def read_tgf(text: Text) -> Network:
    """The Trivial Graph Format: `id label` lines, a lone #, and `id id label` lines."""
    network = Network()
    in_links = False
    for place, line in numbered_lines(text):
        if line == "#":
            in_links = True
        elif not in_links:
            key, label = [*line.split(None, 1), ""][:2]
            network.define(key, place, {"label": label})
        else:
            u, v, label = [*line.split(None, 2), "", ""][:3]
            network.connect(u, v, place, {"label": label} if label else {})
    return network


def read_leda(text: Text) -> Network:
    network = Network()
    lines = list(numbered_lines(text, "#"))[3:]
    if not lines or lines[0][1] != "-2":
        raise (lines[0][0] if lines else text.place()).error(directed("write -2 on this line"))
    nodes, rest = _counted(lines[1:], text, "nodes")
    links, rest = _counted(rest, text, "links")
    if rest:
        raise rest[0][0].error("there are more links than were counted")
    for number, (place, line) in enumerate(nodes, 1):
        if (node := re.fullmatch(r"\|\{(.*)\}\|", line)) is None:
            raise place.error("a node is written |{name}|")
        network.define(str(number), place, {"label": node[1]})
    for place, line in links:
        if (link := re.fullmatch(r"(\d+)\s+(\d+)\s+\d+\s+\|\{(.*)\}\|", line)) is None:
            raise place.error("a link is written 1 2 0 |{}|")
        network.connect(link[1], link[2], place, {"label": link[3]} if link[3] else {})
    return network


def _counted(
    lines: list[tuple[Place, str]], text: Text, what: str
) -> tuple[list[tuple[Place, str]], list[tuple[Place, str]]]:
    """As many lines as the first says, and the rest."""
    if not lines or not re.fullmatch("[0-9]{1,9}", lines[0][1]):
        raise (lines[0][0] if lines else text.place()).error(f"expected the number of {what}")
    count = int(lines[0][1])
    if count >= len(lines):
        raise lines[0][0].error(f"the file ends before its {count:,} {what} do")
    return lines[1 : count + 1], lines[count + 1 :]


def read_dimacs(text: Text) -> Network:
    (place, problem), *lines = (x for x in numbered_lines(text) if x[1].split()[0] != "c")
    size = re.fullmatch(r"p +(?:edges?|col) +([0-9]{1,9}) +([0-9]{1,9})", problem)
    if size is None:
        raise place.error(
            f"of the DIMACS formats only `p edge` is read, and {quoted(problem)} is not: {READ}"
        )
    network = numbered_nodes(int(size[1]), place)
    for place, line in lines:
        kind, *words = line.split()
        if kind != "e" or len(words) not in (2, 3):
            raise place.error("a link is written `e 1 2`")
        network.connect(words[0], words[1], place, dict(zip(["weight"], words[2:], strict=False)))
    if len(lines) != int(size[2]):
        raise text.place().error(f"it should have {int(size[2]):,} links, and has {len(lines):,}")
    return network


def numbered_nodes(count: int, place: Place, first: int = 1) -> Network:
    check_nodes(count, place)
    network = Network()
    for number in range(first, first + count):
        network.mention(str(number), place)
    return network


def check_nodes(count: int, place: Place) -> None:
    if count > limits.DECLARED_NODES:
        raise place.error(f"more nodes than the limit of {limits.DECLARED_NODES:,}")


def read_graph6(text: Text) -> Network:
    (place, line), *more = numbered_lines(text)
    if more:
        raise more[0][0].error("the file must hold one graph")
    code = re.sub("^>>(graph|sparse)6<<", "", line)
    if not re.fullmatch(r":?[?-~]+", code):
        raise place.error("not valid graph6 or sparse6")
    # The size comes first, in one, three or six characters. A few could ask for all of memory.
    size = re.match(r":?(?:~~(.{6})|~(.{3})|(.))", code)
    assert size is not None
    nodes = sum((ord(c) - 63) << 6 * i for i, c in enumerate(reversed(size[size.lastindex or 0])))
    check_nodes(nodes, place)
    if 6 * len(code) > limits.CELLS:
        raise place.error(f"more bits than the limit of {limits.CELLS:,}")
    read = networkx.from_sparse6_bytes if code[0] == ":" else networkx.from_graph6_bytes
    try:
        graph = read(code.encode())
    except (networkx.NetworkXError, ValueError, IndexError):
        raise place.error("not valid graph6 or sparse6") from None
    network = numbered_nodes(len(graph), place, first=0)
    for u, v in graph.edges():
        network.connect(str(u), str(v), place)
    return network
