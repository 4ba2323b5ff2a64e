"""Reads a `[graphs.NAME]` table: edges as written or a construct, and then any amendment."""

from collections.abc import Collection

from isoweight.formats.toml.document import Value
from isoweight.formats.toml.scope import Scope
from isoweight_models.builders.amending import ROUTES, Pattern, Recorded, amend, pattern
from isoweight_models.builders.basic import FORMS, basic
from isoweight_models.builders.checks import distinct
from isoweight_models.builders.composite import sliding_reserve
from isoweight_models.logic.expression import Expr, named
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.support.messages import listed, quoted, unknown

# The keys that each kind of graph needs, and those that it may have.
_KINDS = (
    (("edges",), ("terminals", "made_from")),
    (("tolerates", "of"), ("form",)),
    (("subsystems", "spares"), ()),
)
_AMENDING = ("survives", "fails", "by")
_KEYS = (*(key for kind in _KINDS for keys in kind for key in keys), *_AMENDING)


def read_graph(
    value: Value, scope: Scope, components: Collection[str], notices: list[str]
) -> GLModel:
    keys = value.table(_KEYS)
    needed, optional = next((kind for kind in _KINDS if keys.keys() & kind[0]), _KINDS[0])
    value.table(required=needed)
    for key in keys:
        if key not in (*needed, *optional, *_AMENDING):
            raise keys[key].error(f"{quoted(key)} does not go with {quoted(needed[0])}")
    if "edges" in keys:
        model = _written(keys, scope)
        if "made_from" in keys:
            model = _recorded(model, keys["made_from"], scope)
    elif "spares" in keys:
        model = _reserve(keys, scope)
    else:
        model = _basic(keys, scope)
    if keys.keys().isdisjoint(_AMENDING):
        return model
    # A block could hide a failed component from a pattern. Those that a construct lists are whole
    # units to it, but in written edges they may be mere abbreviations.
    hidden = [name for name in model.names if name not in components] if "edges" in keys else []
    if hidden:
        raise value.error(
            f"written edges can be amended only if they read nothing but components, "
            f"and these read {listed(hidden)}"
        )
    with value.blamed():
        return _amended(model, value, scope, notices)


def _written(keys: dict[str, Value], scope: Scope) -> GLModel:
    edges = []
    for edge in keys["edges"].array():
        if not isinstance(edge.raw, list) or len(edge.raw) != 3:
            raise edge.error('an edge is two vertices and a function: ["a", "b", "x | y"]')
        u, v, function = edge.array()
        edges.append(Edge(_vertex(u), _vertex(v), scope.expression(function)))
    terminals = tuple(map(_vertex, keys["terminals"].array())) if "terminals" in keys else None
    with keys["terminals" if edges and terminals is not None else "edges"].blamed():
        return GLModel(tuple(edges), terminals)


def _vertex(value: Value) -> str:
    return str(value.integer()) if type(value.raw) is int else value.string()


def _basic(keys: dict[str, Value], scope: Scope) -> GLModel:
    form = _choice(keys["form"], "form", FORMS) if "form" in keys else FORMS[0]
    with keys["tolerates"].blamed():
        return basic(keys["tolerates"].integer(), _operands(keys["of"], scope), form)


def _recorded(model: GLModel, record: Value, scope: Scope) -> GLModel:
    keys = record.table(("tolerates", "of", "form", *_AMENDING), required=("tolerates", "of"))
    base = _basic(keys, scope)
    survives, fails, by = _amendment(base, keys, scope)
    return Recorded(model.edges, model.terminals, base=base, survives=survives, fails=fails, by=by)


def _reserve(keys: dict[str, Value], scope: Scope) -> GLModel:
    subsystems = []
    for item in keys["subsystems"].array():
        both = item.table(("tolerates", "of"), required=("tolerates", "of"))
        subsystems.append((both["tolerates"].integer(), _operands(both["of"], scope)))
    with keys["subsystems"].blamed():
        return sliding_reserve(subsystems, _operands(keys["spares"], scope))


def _amendment(
    model: GLModel, keys: dict[str, Value], scope: Scope
) -> tuple[tuple[Pattern, ...], tuple[Pattern, ...], str]:
    """What it survives, what it fails on, and the route."""
    patterns: dict[str, list[Pattern]] = {"survives": [], "fails": []}
    for key in (key for key in patterns if key in keys):
        for item in keys[key].array():
            if not isinstance(item.raw, list):
                raise item.error(f'each pattern is an array of its own: {key} = [["a", "b"]]')
            with item.blamed():
                patterns[key].append(pattern(model, scope.listed(item)))
    by = _choice(keys["by"], "route", ROUTES) if "by" in keys else ROUTES[0]
    return tuple(patterns["survives"]), tuple(patterns["fails"]), by


def _amended(model: GLModel, value: Value, scope: Scope, notices: list[str]) -> GLModel:
    keys = value.table()
    if "survives" not in keys and "fails" not in keys:
        raise keys["by"].error("'by' needs 'survives' or 'fails'")
    survives, fails, by = _amendment(model, keys, scope)
    if by in ("chords", "functions") and survives:
        notices.append(
            f"{value.error('').file}: {quoted(str(value.path[-1]))} is amended by {by}, so it "
            "may survive more than is listed; `isoweight model changes` tells what"
        )
    return amend(model, survives, fails, by)


def _operands(value: Value, scope: Scope) -> list[Expr]:
    operands = list(map(named, scope.listed(value)))
    with value.blamed():
        distinct(operands)
    return operands


def _choice(value: Value, kind: str, choices: Collection[str]) -> str:
    if value.string() not in choices:
        raise value.error(unknown(kind, value.string(), choices))
    return value.string()
