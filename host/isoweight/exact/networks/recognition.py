"""Finds the graphs of a structure that are networks, and cuts the rest into modules round them.

A graph is a network if nothing outside it reads its components, its going down can only do harm,
and its edges fail independently. A condition that is on every edge at a vertex, and on no other,
is that node's working.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from isoweight.exact.algebra import Tick
from isoweight.exact.modules import Module, decompose
from isoweight.exact.networks.network import PERFECT, Network
from isoweight_models.logic.circuit import working
from isoweight_models.logic.expression import ALWAYS, NEVER, Expr, Kind, all_of
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.logic.structure import Structure
from isoweight_models.support.collector import collector_paused

_SMALL = 30
"""Up to so many edges, a graph's gates are solved as quickly."""
_DEEPEST = 16

_Links = list[tuple[int, int, list[Expr]]]
_Nodes = dict[int, list[Expr]]


@collector_paused()
def modules_round_networks(
    structure: Structure, components: Sequence[str], tick: Tick
) -> list[Module | Network] | None:
    """In the order that they can be solved, as from `decompose`. None if there is no network."""
    if all(len(graph.edges) <= _SMALL for graph in structure.graphs.values()):
        return None
    cutter = _Cutter(structure, components, tick)
    networks = cutter.networks_in(structure.works)
    if networks:
        cutter.add(structure.works, networks, 0)
    return cutter.modules if any(isinstance(m, Network) for m in cutter.modules) else None


class _Cutter:
    def __init__(self, structure: Structure, components: Sequence[str], tick: Tick) -> None:
        self._structure, self._tick = structure, tick
        self._index = {name: i for i, name in enumerate(components)}
        self._shallow = Structure(ALWAYS, structure.blocks)
        self.modules: list[Module | Network] = []

    def networks_in(self, works: Expr) -> dict[str, tuple[_Links, _Nodes]]:
        """The graphs that this expression reads directly and that share nothing."""
        graphs = self._structure.graphs
        direct = _names(self._shallow, [works])
        reads = {name: self._support(graphs[name].functions) for name in direct if name in graphs}
        readers = Counter(x for names in (direct, *reads.values()) for x in names)
        found = {}
        for name, support in reads.items():
            self._tick()
            private = all(readers[x] == 1 for x in support)
            if (
                len(graphs[name].edges) > _SMALL
                and private
                and (parts := self._parts(graphs[name]))
            ):
                found[name] = parts
        return found

    def add(self, works: Expr, networks: dict[str, tuple[_Links, _Nodes]], depth: int) -> int:
        """Add the modules of an expression that shares nothing. Returns the unit of its failing."""
        self._tick()
        whole = self._structure
        graphs = {name: graph for name, graph in whole.graphs.items() if name not in networks}
        names = _names(Structure(works, whole.blocks, graphs), [works])
        inputs = [name for name in names if name in self._index or name in networks]
        blocks = {name: whole.blocks[name] for name in names if name in whole.blocks}
        circuit = Structure(works, blocks, graphs).lower(inputs)
        helpful = {name for i, name in enumerate(inputs) if working(i) in circuit.harmful}
        if helpful.intersection(networks):
            return self.add(works, {k: v for k, v in networks.items() if k not in helpful}, depth)
        units = [
            self._network(whole.graphs[name], *networks[name], depth)
            if name in networks
            else self._index[name]
            for name in inputs
        ]
        for module in decompose(circuit, self._tick):
            units.append(
                self._append(Module(module.circuit, tuple(units[u] for u in module.units)))
            )
        return units[-1]

    def _append(self, module: Module | Network) -> int:
        self.modules.append(module)
        return len(self._index) + len(self.modules) - 1

    def _network(self, graph: GLModel, links: _Links, nodes: _Nodes, depth: int) -> int:
        units: list[int] = []

        def as_input(conditions: list[Expr]) -> int:
            if not conditions:
                return PERFECT
            works = all_of(conditions)
            if works.name in self._index:
                units.append(self._index[works.name])
            else:
                inner = self.networks_in(works) if depth < _DEEPEST else {}
                units.append(self.add(works, inner, depth + 1))
            return len(units) - 1

        number = {vertex: i for i, vertex in enumerate(graph.vertices)}
        numbered = tuple((u, v, as_input(conditions)) for u, v, conditions in links)
        failing = {v: as_input(conditions) for v, conditions in nodes.items()}
        terminals = tuple(number[t] for t in graph.terminals or graph.vertices)
        return self._append(Network(len(number), numbered, failing, terminals, tuple(units)))

    def _parts(self, graph: GLModel) -> tuple[_Links, _Nodes] | None:
        """The conditions of each link and of each node, if they are all independent."""
        number = {vertex: i for i, vertex in enumerate(graph.vertices)}
        links: _Links = []
        edges_of: dict[Expr, list[int]] = defaultdict(list)
        edges_at: dict[int, list[int]] = defaultdict(list)
        for u, v, function in graph.edges:
            conditions = self._conditions(function)
            if u != v and NEVER not in conditions:
                for condition in conditions:
                    edges_of[condition].append(len(links))
                for end in (u, v):
                    edges_at[number[end]].append(len(links))
                links.append((number[u], number[v], []))
        nodes: _Nodes = {}
        read: set[str] = set()
        for condition, edges in edges_of.items():
            plain = condition.name in self._index
            support = [condition.name] if plain else self._support([condition])
            first, second, own = links[edges[0]]
            if len(edges) > 1:
                vertex = next((v for v in (first, second) if edges_at[v] == edges), None)
                if vertex is None:
                    return None
                own = nodes.setdefault(vertex, [])
            if not read.isdisjoint(support):
                return None
            read.update(support)
            own.append(condition)
        return (links, nodes) if read else None

    def _conditions(self, works: Expr) -> list[Expr]:
        """What must all be true for it to be, looking through ANDs and blocks."""
        blocks, found, pending, seen = self._structure.blocks, [], [works], {ALWAYS}
        while pending:
            part = pending.pop()
            if part not in seen:
                seen.add(part)
                if part.kind is Kind.AND:
                    pending += part.operands
                elif part.kind is Kind.NAME and part.name in blocks:
                    pending.append(blocks[part.name])
                else:
                    found.append(part)
        return found

    def _support(self, roots: Iterable[Expr]) -> list[str]:
        return [name for name in _names(self._structure, roots) if name in self._index]


def _names(structure: Structure, roots: Iterable[Expr]) -> list[str]:
    return [part.name for part in structure.walk(roots) if part.kind is Kind.NAME]
