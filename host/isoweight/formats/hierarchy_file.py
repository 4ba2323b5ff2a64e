"""Reads the TOML file of a hierarchical network."""

from dataclasses import replace

from isoweight.formats.assembly import assemble
from isoweight.formats.names import checked
from isoweight.formats.request import Request, Stated
from isoweight.formats.text import Text
from isoweight.formats.toml.components import LAWS, figures_in, read_law
from isoweight.formats.toml.document import TomlFile, Value
from isoweight.formats.toml.reader import read_time
from isoweight.formats.toml.scope import Scope
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.logic.structure import DefinitionError
from isoweight_models.support import limits
from isoweight_models.support.messages import listed, quoted
from isoweight_models.systems.hierarchy import Element, Hierarchy, NeedsError, State

FORMAT = 1

_SECTIONS = ("format", "name", "time", "needs", "elements")
_MOST_STATES = 64


def read_hierarchy(text: Text, request: Request) -> Hierarchy:
    request.refuse(text, "a hierarchy", "top", "terminals", "node_q")
    root = TomlFile(text).versioned(FORMAT)
    if "components" in root.raw and "elements" not in root.raw:
        raise text.place().error("this is a model file, not a hierarchy: it has no [elements]")
    sections = root.table(_SECTIONS, required=["elements"])

    scope = Scope()
    groups = []
    for pattern, value in sections["elements"].table().items():
        with value.blamed():
            names = scope.ranges.expand(pattern)
        for name in names:
            scope.define(name, value)
        if len(scope.names) > limits.COMPONENTS:
            raise value.error(f"more elements than the limit of {limits.COMPONENTS:,}")
        if not isinstance(value.raw, dict):
            raise value.error('an element is a table, such as { q = 1e-3, under = "hub" }')
        groups.append((names, value, figures_in(value, (*LAWS, "under", "worth", "states"))))

    laws = _laws([(names, value) for names, value, _ in groups], text, request)
    under: dict[str, tuple[str, ...]] = {}
    for names, _, keys in groups:
        under.update(zip(names, _dealt(names, keys.get("under"), scope), strict=True))
    elements = []
    for names, _, keys in groups:
        worth = keys["worth"].integer() if "worth" in keys else 1
        states = _states(names, keys["states"], scope, under) if "states" in keys else {}
        elements += [Element(x, laws[x], under[x], worth, states.get(x, ())) for x in names]

    title = sections["name"].string() if "name" in sections else text.stem
    time = read_time(sections["time"]) if "time" in sections else None
    needs = sections["needs"].integer() if "needs" in sections else None
    try:
        return Hierarchy(title, tuple(elements), needs, time, tuple(request.notices))
    except DefinitionError as error:
        raise scope.names[error.name].error(error.cause) from None
    except InputError as error:
        at_fault = "needs" if isinstance(error, NeedsError) else "elements"
        raise sections[at_fault].error(error.cause) from None


def _own_law(value: Value) -> Law | None:
    return read_law(replace(value, raw={key: x for key, x in value.raw.items() if key in LAWS}))


def _laws(groups: list[tuple[list[str], Value]], text: Text, request: Request) -> dict[str, Law]:
    entries = {}
    for names, value in groups:
        law, place = _own_law(value), text.place()
        if law is None and request.default is None:
            place = place._replace(line=value.error("").line)
        entries.update(dict.fromkeys(names, Stated(law, place)))
    if traits := dict.fromkeys(key for row in request.table.values() for key in row.traits):
        request.notices.append(f"in a hierarchy, no use is made of the table's {listed(traits)}")
        request.table = {name: row._replace(traits={}) for name, row in request.table.items()}
    return {part.name: part.law for part in assemble(request, entries)[0]}


def _dealt(names: list[str], value: Value | None, scope: Scope) -> list[tuple[str, ...]]:
    """Each name's parents. Every item of `under` gives one, and a pattern is dealt out in order."""
    columns = []
    for item in [] if value is None else value.array() if type(value.raw) is list else [value]:
        item.string()
        parents = scope.listed(item)
        share, left_over = divmod(len(names), len(parents))
        if left_over:
            raise item.error(
                f"{len(names):,} cannot be shared evenly between the {len(parents):,} parents in "
                f'{quoted(item.raw)}. For several parents each, list them: under = ["a", "b"]'
            )
        columns.append([parent for parent in parents for _ in range(share)])
        if len(columns) * len(names) > limits.EXPANDED_NAMES:
            raise item.error(f"more links than the limit of {limits.EXPANDED_NAMES:,}")
    return list(zip(*columns, strict=True)) if columns else [()] * len(names)


def _states(
    names: list[str], section: Value, scope: Scope, under: dict[str, tuple[str, ...]]
) -> dict[str, tuple[State, ...]]:
    """The states of each name. Each loses those of the listed elements that are its children."""
    states: dict[str, tuple[State, ...]] = dict.fromkeys(names, ())
    if len(section.table()) > _MOST_STATES:
        raise section.error(f"more states than the limit of {_MOST_STATES}")
    for state, value in section.table().items():
        keys = figures_in(value, (*LAWS, "loses", "worth"))
        with value.blamed():
            checked(state)
        law = _own_law(value)
        if law is None:
            raise value.error(f"state {quoted(state)} needs one of {listed(LAWS)}")
        worth = keys["worth"].integer() if "worth" in keys else None
        lost: dict[str, list[str]] = {name: [] for name in names}
        for child in scope.listed(keys["loses"]) if "loses" in keys else ():
            parents = [parent for parent in under[child] if parent in lost]
            if not parents:
                raise keys["loses"].error(f"{quoted(child)} is not under {listed(names, 3)}")
            for parent in parents:
                lost[parent].append(child)
        for name in names:
            states[name] += (State(state, law, tuple(lost[name]), worth),)
    return states
