"""Lowers coverage, standby, repair and common causes to independent inputs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from isoweight_models.laws.basic import Law
from isoweight_models.logic.evaluation import values
from isoweight_models.logic.expression import Expr, Kind, all_of, named, rewrite
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.logic.structure import DefinitionError, Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted, unknown
from isoweight_models.systems.design import CommonCause, Design, Event, Part, split
from isoweight_models.systems.system import Component, System

# Up to so many common causes are tried, to see which are fatal even when they are covered.
_TRIED_CAUSES = 256


class _Cause(NamedTuple):
    title: str
    members: tuple[str, ...]
    share: float


def lowered(
    name: str, parts: Sequence[Part], groups: Sequence[CommonCause], structure: Structure
) -> System:
    """The system whose inputs are the parts, in order, and then the events that they imply.

    A common cause joins each of its members wherever the structure reads it. An uncovered failure
    is in series with the whole.

    Raises:
        DefinitionError: A group, block or graph is wrong.
    """
    if not groups and all(part.plain for part in parts):
        components = tuple(Component(part.name, part.law) for part in parts)
        circuit = structure.lower([part.name for part in parts])
        return System(name, components, circuit, structure=structure)

    by_name = {part.name: part for part in parts}
    own = _own_shares(by_name, groups)
    laws: dict[str, Law] = {}
    further: list[tuple[str, Event, Law]] = []
    for part in parts:
        laws[part.name], uncovered = part.laws(own.get(part.name, 1.0))
        if part.coverage < 1:
            further.append((f"{part.name} (uncovered)", Event((part.name,), part.name), uncovered))
    causes = list(_causes(groups))
    for cause, coverage in zip(causes, _coverages(causes, by_name, structure), strict=True):
        title = f"{cause.title} (common cause)"
        law, uncovered = split(by_name[cause.members[0]].whole(), cause.share, coverage)
        further.append((title, Event(cause.members), law))
        if coverage < 1:
            further.append((f"{title[:-1]}, uncovered)", Event(cause.members, title), uncovered))
    if len(laws) + len(further) > limits.COMPONENTS:
        raise DefinitionError(f"more components and events than the limit of {limits.COMPONENTS:,}")

    events = {title: event for title, event, _ in further}
    expanded = with_events(structure, events)
    components = (
        *(Component(*item) for item in laws.items()),
        *(Component(title, law) for title, _, law in further),
    )
    circuit = expanded.lower([component.name for component in components])
    design = Design(tuple(parts), tuple(groups), structure, events)
    return System(name, components, circuit, structure=expanded, design=design)


def parts_of(system: System) -> list[Part]:
    """The user's own components, whether or not lowering had anything to do."""
    if system.design is None:
        return [Part(component.name, component.law) for component in system.components]
    return list(system.design.parts)


def _own_shares(parts: Mapping[str, Part], groups: Sequence[CommonCause]) -> dict[str, float]:
    """For each member of a group, the part of its failures that no other member shares."""
    homes: dict[str, CommonCause] = {}
    for group in groups:
        if group.name in parts:
            raise DefinitionError(f"{quoted(group.name)} already names a component", group.name)
        for member in group.members:
            cause = None
            if member not in parts:
                cause = unknown("component", member, parts)
            elif homes.setdefault(member, group) is not group:
                cause = f"{quoted(member)} is already in the group {quoted(homes[member].name)}"
            elif parts[member].standby is not None:
                cause = (
                    f"{quoted(member)} is a standby group, which cannot have a common cause: "
                    "put a component in series with it for that"
                )
            elif parts[member].whole() != parts[group.members[0]].whole():
                cause = (
                    f"the members of {quoted(group.name)} must fail and be repaired alike, "
                    f"but {quoted(group.members[0])} and {quoted(member)} differ"
                )
            if cause is not None:
                raise DefinitionError(cause, group.name)
    return {member: group.shares.get(1, 0.0) for member, group in homes.items()}


def _causes(groups: Sequence[CommonCause]) -> Iterator[_Cause]:
    count = 0
    for group in groups:
        for size, share in group.shares.items():
            for members in combinations(group.members, size) if size > 1 else ():
                if (count := count + 1) > limits.COMPONENTS:
                    cause = f"more common causes than the limit of {limits.COMPONENTS:,}"
                    raise DefinitionError(cause, group.name)
                whole = size == len(group.members)
                yield _Cause(group.name if whole else " + ".join(members), members, share)


def _coverages(
    causes: list[_Cause], parts: Mapping[str, Part], structure: Structure
) -> list[float]:
    """A common cause is covered if each of its failures is. It is all one where it is fatal."""
    found = [math.prod(parts[x].coverage for x in cause.members) for cause in causes]
    tried = [i for i, coverage in enumerate(found) if coverage < 1][:_TRIED_CAUSES]
    if tried and not any(x.kind in (Kind.NOT, Kind.XOR) for x in structure.walk([structure.works])):
        works = values(structure, [structure.works], [causes[i].members for i in tried])
        for bit, i in enumerate(tried):
            if not works[structure.works] >> bit & 1:
                found[i] = 1.0
    return found


def with_events(structure: Structure, events: Mapping[str, Event]) -> Structure:
    """Each common cause joins its members, and each uncovered failure is in series with all."""
    fatal = [named(title) for title, event in events.items() if event.beside is not None]
    shared: dict[str, list[Expr]] = defaultdict(list)
    for title, event in events.items():
        for member in event.members if event.beside is None else ():
            shared[member].append(named(title))

    def change(old: Expr, new: Expr) -> Expr:
        return all_of([old, *shared[old.name]]) if old.name in shared else new

    def changed(graph: GLModel) -> GLModel:
        if all(new[function] is function for function in graph.functions):
            return graph
        edges = (edge._replace(function=new[edge.function]) for edge in graph.edges)
        return GLModel(tuple(edges), graph.terminals)

    functions = (function for graph in structure.graphs.values() for function in graph.functions)
    new = rewrite([structure.works, *structure.blocks.values(), *functions], change)
    return Structure(
        all_of([new[structure.works], *fatal]),
        {name: new[block] for name, block in structure.blocks.items()},
        {name: changed(graph) for name, graph in structure.graphs.items()},
    )
