"""Turns a network into a system: a GL-model whose edges need their link and both its nodes."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import networkx

from isoweight.formats.assembly import assemble, system_of
from isoweight.formats.headings import misspelling, unknown_key
from isoweight.formats.networks.cuts import survives
from isoweight.formats.networks.network import ENTRIES, Network
from isoweight.formats.quantities import QUANTITIES
from isoweight.formats.request import Request
from isoweight.formats.text import Place, Text
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import ALWAYS, all_of, named
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.logic.structure import Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, listed, quoted, unknown
from isoweight_models.systems.system import System


def network_system(text: Text, network: Network, request: Request) -> System:
    request.refuse(text, "a network", "top")
    if not network.links or len(network.nodes) < 2:
        raise text.place().error("a network needs at least two nodes and a link")
    request.notices += network.notices
    if len(network.links) > limits.COMPONENTS:
        raise text.place().error(f"more links than the limit of {limits.COMPONENTS:,}")
    _refuse_both_ways(network)
    nodes = _node_names(network, request.table)
    links = _link_names(network, nodes, request.table)
    terminals = _terminals(text, nodes, request.terminals)

    entries = {name: x.stated for name, x in zip(links, network.links, strict=True)}
    failing = set()
    for key, node in network.nodes.items():
        law = node.stated.law or request.node_default
        row = request.table.get(nodes[key])
        if law is not None or (row is not None and row.check().law is not None):
            entries[nodes[key]] = node.stated._replace(law=law)
            failing.add(nodes[key])
        elif row is not None or node.stated.traits:
            raise (row or node.stated).place.error(
                f"the node {quoted(nodes[key])} has no failure probability: "
                f"give one here, or with {argument('node_q')}"
            )
    _review_unread(network, request)
    try:
        assembled = assemble(request, entries, set(nodes.values()))
    except InputError as error:
        if "has no failure probability" not in error.cause or not network.unread.telling():
            raise
        raise Place(error.file or text.file, error.line).error(
            f"{error.cause}; {_not_read(network.unread.telling())}"
        ) from None

    graph: networkx.MultiGraph = networkx.MultiGraph()
    graph.add_nodes_from(nodes.values())
    # A terminal must work in any case, so it need not appear in each of its links.
    relays = failing.difference(terminals)
    edges = []
    for name, link in zip(links, network.links, strict=True):
        u, v = nodes[link.u], nodes[link.v]
        graph.add_edge(u, v)
        needs = [name, *(end for end in dict.fromkeys((u, v)) if end in relays)]
        edges.append(Edge(u, v, all_of(map(named, needs))))
    edges += [Edge(v, v, ALWAYS) for v in networkx.isolates(graph)]
    model = GLModel(tuple(edges), None if request.terminals is None else tuple(terminals))
    title = _unused("network", entries)
    works = all_of(map(named, [title, *(t for t in terminals if t in failing)]))
    structure = Structure(works, graphs={title: model})
    system = system_of(
        text.stem, request, assembled, structure, lambda x: text.place().error(x.cause)
    )

    reached = networkx.node_connected_component(graph, terminals[0])
    apart = [terminal for terminal in terminals if terminal not in reached]
    if apart:
        request.notices.append(
            f"{text.file}: the network is down with no failure at all: "
            f"nothing joins {quoted(terminals[0])} to {listed(apart)}"
        )
    _review_links(network, request)
    _review_nodes(network, request)
    # The bound counts links and nodes, of which an uncovered failure or a common cause is neither.
    proved = not apart and len(system.components) == len(entries)
    return replace(
        system,
        notices=tuple(request.notices),
        survives=survives(graph, terminals, failing) if proved else None,
        notation="network",
    )


def _refuse_both_ways(network: Network) -> None:
    """Taking the two directions of each link for parallel links would square its probability."""
    arcs = Counter((link.u, link.v) for link in network.links if link.u != link.v)
    if len(arcs) > 2 and all(count == 1 == arcs[v, u] for (u, v), count in arcs.items()):
        raise network.links[0].place.error(
            "every link is listed once each way, but links here carry both ways: list each once "
            "or, if these are pairs of parallel links, write both the same way round"
        )


def _node_names(network: Network, table: Collection[str]) -> dict[str, str]:
    """Each id's name: its label if no other has it, unless the table calls it by its id."""
    labels = {key: " ".join(node.label.split()) or key for key, node in network.nodes.items()}
    uses = Counter(labels.values())
    labels = {key: label if uses[label] == 1 else key for key, label in labels.items()}
    taken = set(labels.values())
    if len(taken) < len(labels):
        return {key: key for key in labels}
    return {key: key if key in table and key not in taken else x for key, x in labels.items()}


def _link_names(network: Network, nodes: dict[str, str], table: Collection[str]) -> list[str]:
    """A link's own name, else `u-v`, `u-v#2` and so on, or the form of it that the table uses."""
    taken = set(nodes.values())
    for link in network.links:
        if link.name in taken:
            raise link.place.error(f"{quoted(link.name)} already names a node or another link")
        taken.update([link.name] if link.name else [])
    seen: Counter[frozenset[str]] = Counter()
    names, aliases = [], []
    for link in network.links:
        u, v = nodes[link.u], nodes[link.v]
        seen[frozenset((u, v))] += 1
        count = seen[frozenset((u, v))]
        suffix = f"#{count}" if count > 1 else ""
        names.append(link.name or _unused(f"{u}-{v}{suffix}", taken))
        taken.add(names[-1])
        aliases.append(dict.fromkeys([f"{u}-{v}{suffix}", f"{v}-{u}{suffix}", link.id]))
    uses = Counter(alias for forms in aliases for alias in forms if alias in table)
    return [
        name
        if name in table
        else next((alias for alias in forms if uses[alias] == 1 and alias not in taken), name)
        for name, forms in zip(names, aliases, strict=True)
    ]


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _terminals(text: Text, nodes: dict[str, str], asked: Iterable[str] | None) -> list[str]:
    if asked is None:
        return list(nodes.values())
    known = nodes | {name: name for name in nodes.values()}
    known = {name.replace(", ", ","): x for name, x in known.items()} | known
    terminals = []
    for name in asked:
        if name not in known:
            raise text.place().error(f"{argument('terminals')}: {unknown('node', name, known)}")
        terminals.append(known[name])
    if len(set(terminals)) < max(2, len(terminals)):
        raise text.place().error(f"{argument('terminals')} needs two or more nodes, each once")
    return terminals


def _review_unread(network: Network, request: Request) -> None:
    """Don't let --q, or a node that never fails, stand in for a figure under a wrong heading."""
    columns = network.unread.columns
    for key, column in columns.items():
        if misspelling(key, QUANTITIES):
            raise column.place.error(unknown_key(key, QUANTITIES, "attribute"))
        if key.casefold() in ("probability", "prob"):
            cause = f"{quoted(key)} could mean either: q is failing, and p is working"
            raise column.place.error(cause)
    if columns and any(link.stated.law is None for link in network.links):
        file = next(iter(columns.values())).place.file
        request.notices.append(f"{file}: {_not_read(columns)}")
    else:
        request.notices += network.unread.notices()


def _not_read(keys: Collection[str]) -> str:
    if ENTRIES in keys:
        return (
            f"{ENTRIES} only show where there is a link, and never more than one: to make them "
            "figures, name the nodes and write q, p or rate in the corner"
        )
    return f"not read as probabilities: {listed(keys, 30)}"


def _review_nodes(network: Network, request: Request) -> None:
    """In a list of links nothing declares the nodes, so a slip of the keys makes a new one."""
    spellings: dict[str, str] = {}
    for name, node in network.nodes.items():
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".,;:").split())
        if spellings.setdefault(plain, name) != name:
            request.notices.append(
                f"{node.place}: {quoted(name)} and {quoted(spellings[plain])} are different nodes"
            )
            return


def _review_links(network: Network, request: Request) -> None:
    seen = set()
    loops, parallel = [], []
    for link in network.links:
        ends = frozenset((link.u, link.v))
        if len(ends) == 1:
            loops.append(link)
        elif ends in seen:
            parallel.append(link)
        seen.add(ends)
    for links, what in (
        (parallel, "links between the same two nodes are parallel, and fail separately"),
        (loops, "links from a node to itself change nothing"),
    ):
        if links:
            request.notices.append(f"{links[0].place}: {what} ({len(links):,} in all)")
