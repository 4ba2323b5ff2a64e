"""Reads `[components]` and `[common_cause]`, from a file or from Python's dictionaries."""

from collections.abc import Collection, Mapping
from typing import Any

from isoweight.formats.assembly import part_from
from isoweight.formats.headings import unknown_key
from isoweight.formats.names import checked
from isoweight.formats.quantities import COUNTS, QUANTITIES, STANDBY, read_figure
from isoweight.formats.request import Stated
from isoweight.formats.text import Place
from isoweight.formats.toml.document import Value
from isoweight.formats.toml.scope import Scope
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Exponential, Law, Weibull
from isoweight_models.support import limits
from isoweight_models.support.messages import listed, quoted
from isoweight_models.systems.design import FACTORS, CommonCause, Part

LAWS = (*QUANTITIES, "weibull")
_KEYS = (*LAWS, "coverage", "mttr", "standby")


def read_components(section: Value, scope: Scope, place: Place) -> dict[str, Stated]:
    entries: dict[str, Stated] = {}
    for pattern, value in section.table().items():
        with value.blamed():
            names = scope.ranges.expand(pattern)
            entry = _component(value, names[0], place)
            for name in names:
                scope.define(name, value)
                entries[name] = entry
        if len(entries) > limits.COMPONENTS:
            raise value.error(f"more components than the limit of {limits.COMPONENTS:,}")
    if not entries:
        raise section.error("there are no components")
    return entries


def _component(value: Value, name: str, place: Place) -> Stated:
    given = figures_in(value, _KEYS)
    law = _law(value, given)
    traits: dict[str, Any] = {x: _figure(x, given[x]) for x in ("coverage", "mttr") if x in given}
    if "standby" in given:
        standby = figures_in(given["standby"], STANDBY, required=["spares"])
        traits.update((key, _figure(key, figure)) for key, figure in standby.items())
    if traits:
        part_from(name, law or Exponential(0.0), traits)
    return Stated(law, place, traits)


def figures_in(
    value: Value, keys: Collection[str], required: Collection[str] = ()
) -> dict[str, Value]:
    """A table whose keys are figures, where a hint must not offer one with another meaning."""
    if not isinstance(value.raw, dict) and "q" in keys:
        raise value.error("a component is a table, such as { q = 1e-3 } or { rate = 2e-6 }")
    for key, item in value.table().items():
        if key not in keys:
            raise item.error(unknown_key(key, keys))
    return value.table(required=required)


def read_law(value: Value) -> Law | None:
    return _law(value, figures_in(value, LAWS))


def _law(value: Value, given: Mapping[str, Value]) -> Law | None:
    keys = [key for key in given if key in LAWS]
    if len(keys) > 1:
        raise value.error(f"a component has one failure law, but this has {listed(keys)}")
    if keys != ["weibull"]:
        return _figure(keys[0], given[keys[0]]) if keys else None
    both = figures_in(given["weibull"], ("shape", "scale"), required=("shape", "scale"))
    with given["weibull"].blamed():
        return Weibull(float(both["shape"].number()), _figure("scale", both["scale"]))


def _figure(key: str, value: Value) -> Any:
    with value.blamed():
        if key in COUNTS:
            return read_figure(key, str(value.integer()))
        return read_figure(key, value.raw if isinstance(value.raw, str) else value.number())


def read_groups(section: Value, scope: Scope) -> list[CommonCause]:
    groups = []
    for name, value in section.table().items():
        if not isinstance(value.raw, dict):
            raise value.error("each group is a table with a name, as in [common_cause.cpus]")
        keys = figures_in(value, ("of", *FACTORS), required=["of"])
        models = [key for key in keys if key in FACTORS]
        if len(models) != 1:
            raise value.error(f"the group {quoted(name)} needs just one of {listed(FACTORS)}")
        (model,) = models
        items = [keys[model]] if model == "beta" else keys[model].array()
        factors = tuple(_figure("beta", item) for item in items)
        with value.blamed():
            members = tuple(scope.listed(keys["of"]))
            groups.append(CommonCause(checked(name), members, model, factors))
    return groups


def from_dictionaries(
    components: Mapping[str, Any], common_cause: Mapping[str, Any]
) -> tuple[list[Part], list[CommonCause]]:
    """The two sections as Python gives them. Every component needs a law."""
    scope = Scope()
    parts = []
    section = Value.given("components", components)
    for name, entry in read_components(section, scope, Place("")).items():
        if entry.law is None:
            raise InputError(f'{quoted(name)} needs one failure law, such as {{"q": 1e-3}}')
        parts.append(part_from(name, entry.law, entry.traits))
    return parts, read_groups(Value.given("common_cause", common_cause), scope)
