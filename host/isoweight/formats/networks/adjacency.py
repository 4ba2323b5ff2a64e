"""Networks that list each node's neighbours: networkx's two adjacency lists, and LGL."""

import re
from collections import Counter

from isoweight.formats.networks.network import Network
from isoweight.formats.networks.words import dictionary, numbered_lines, split_lines
from isoweight.formats.sheet import Row
from isoweight.formats.text import Text
from isoweight_models.support.messages import quoted


def read_adjacency_list(text: Text) -> Network:
    """`a b c` joins a to b and to c."""
    network = Network()
    rows = split_lines(text, network.notices)
    if any(row.cells[-1].startswith("{") for row in rows):
        return _multiline(rows, network)
    if all(len(row.cells) == 1 for row in rows):
        rows = [row._replace(cells=re.split("[,;]", row.cells[0])) for row in rows]
    arcs = []
    for row in rows:
        node, *others = filter(None, [row.cells[0].removesuffix(":") or ":", *row.cells[1:]])
        network.mention(node, row.place)
        arcs += [(node, other, row.place) for other in others]
    counts = Counter((u, v) for u, v, _ in arcs)
    # networkx lists a link at one of its ends, and a textbook at both.
    twice = {(u, v) for u, v in counts if u != v and (v, u) in counts}
    for u, v, place in arcs:
        if (u, v) in twice and counts[u, v] != counts[v, u]:
            raise place.error(f"{quoted(u)} and {quoted(v)} differ on how many links join them")
        if (u, v) not in twice or u < v:
            network.join(u, v, place)
    return network


def _multiline(rows: list[Row], network: Network) -> Network:
    """A node and its degree, and then a line for each neighbour."""
    remaining = iter(rows)
    for head in remaining:
        if len(head.cells) != 2 or not re.fullmatch("[0-9]{1,9}", head.cells[1]):
            raise head.place.error("expected a node, and the number of its links")
        network.mention(head.cells[0], head.place)
        for _ in range(int(head.cells[1])):
            row = next(remaining, None)
            if row is None or len(row.cells) != 2:
                raise (row or head).place.error("expected a neighbour, and attributes such as {}")
            network.join(
                head.cells[0], row.cells[0], row.place, dictionary(row.cells[1], row.place)
            )
    return network


def read_lgl(text: Text) -> Network:
    """`# a` heads the neighbours of a, each of which may have a weight."""
    network = Network()
    node = None
    for place, line in numbered_lines(text):
        words = line.removeprefix("#").split()
        if line.startswith("#") and len(words) == 1:
            network.mention(node := words[0], place)
        elif node is None or line.startswith("#") or len(words) > 2:
            raise place.error("in LGL, a line is `# node`, or a neighbour of that and its weight")
        else:
            network.join(node, words[0], place, dict(zip(["weight"], words[1:], strict=False)))
    return network
