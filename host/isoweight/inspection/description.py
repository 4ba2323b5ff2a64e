"""A graph's edges, functions and costs, and how it was built."""

from collections.abc import Mapping
from typing import Any

from isoweight_models.builders.amending import Amended
from isoweight_models.builders.basic import Basic, EdgeGroup
from isoweight_models.builders.composite import Reserve
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import operand_counts
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.support.messages import argument, listed, unknown
from isoweight_models.systems.system import System

_LONGEST_FUNCTION = 2_000


def graphs_of(system: System, name: str | None = None) -> Mapping[str, GLModel]:
    """The system's graphs, or just the one that is named. There is at least one."""
    graphs = system.structure.graphs if system.structure else {}
    if not graphs:
        raise InputError("this system has no graph: it is made of gates and expressions alone")
    if name is not None and name not in graphs:
        raise InputError(unknown("graph", name, graphs))
    return graphs if name is None else {name: graphs[name]}


def only(graphs: Mapping[str, GLModel]) -> tuple[str, GLModel]:
    if len(graphs) > 1:
        raise InputError(f"choose one of the graphs with {argument('graph')}: {listed(graphs)}")
    return next(iter(graphs.items()))


def describe(model: GLModel) -> dict[str, Any]:
    """A graph's edges, functions and costs, and how it was built.

    Args:
        model: The graph.

    Returns:
        What `isoweight model show --json` prints for it. Edges are numbered from 1.
    """
    counts = operand_counts(model.functions)
    base = model.base if isinstance(model, Amended) else model
    facts: dict[str, Any] = {
        "kind": kind(base),
        "vertices": list(model.vertices),
        "terminals": None if model.terminals is None else list(model.terminals),
        "operands": sum(counts),
        "edges": [
            {"ends": [u, v], "function": function.abridged(_LONGEST_FUNCTION), "operands": count}
            for (u, v, function), count in zip(model.edges, counts, strict=True)
        ],
    }
    if isinstance(base, Basic) and base.hierarchy is not None:
        facts["hierarchy"] = _group(base, base.hierarchy)
    if isinstance(base, Reserve):
        facts["subsystems"] = [describe(subsystem) for subsystem in base.subsystems]
    if isinstance(model, Amended):
        order = {name: i for i, name in enumerate(model.names)}
        facts["amendment"] = {
            "by": model.by,
            "survives": [sorted(x, key=order.__getitem__) for x in model.survives],
            "fails": [sorted(x, key=order.__getitem__) for x in model.fails],
            "colourings": [colouring._asdict() for colouring in model.colourings],
        }
    return facts


def kind(model: GLModel) -> str:
    if isinstance(model, Basic):
        return f"{model.form} K({model.tolerates},{len(model.operands)})"
    return "sliding reserve" if isinstance(model, Reserve) else "graph"


def _group(model: Basic, group: EdgeGroup) -> dict[str, Any]:
    first, last = (model.operands[group.operands[end]].abridged(80) for end in (0, -1))
    return {
        "first": first,
        "last": last,
        "edges": list(group.edges),
        "parts": [_group(model, part) for part in group.parts],
    }
