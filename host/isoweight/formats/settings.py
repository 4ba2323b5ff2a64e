"""Changes a figure of a system that is already loaded."""

from collections.abc import Collection
from dataclasses import asdict, replace
from typing import Any

from isoweight.formats.assembly import part_from
from isoweight.formats.headings import unknown_key
from isoweight.formats.names import Ranges
from isoweight.formats.quantities import QUANTITIES, STANDBY, read_figure
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Weibull
from isoweight_models.logic.structure import structure_of
from isoweight_models.support.messages import quoted, unknown, visible
from isoweight_models.systems.design import CommonCause, Part, has_rate
from isoweight_models.systems.lowering import lowered, parts_of
from isoweight_models.systems.system import Component, System

KEYS = (*QUANTITIES, "shape", "scale", "coverage", "mttr", *STANDBY, "beta")


def changed(system: System, target: str, value: str | float) -> System:
    """The same system with one figure set, as in `changed(system, "cpu[1..3].rate", "50 FIT")`.

    Args:
        system: The model.
        target: A component, a pattern or `*`, then a dot and one of q, p, rate, fit, mtbf, shape,
            scale, coverage, mttr, spares, active, dormancy and switching. `*` stands for every
            component that the figure can apply to. Or a common-cause group, a dot and beta.
        value: A number, or text with a unit.

    Returns:
        A new system. The component's other figures stay, but q or p puts an end to its repair.

    Raises:
        InputError: A name is unknown, or the figure is wrong or cannot apply.
    """
    try:
        return _changed(system, target.strip(), value)
    except InputError as error:
        raise InputError(f"{visible(target)}={visible(str(value))}: {error.cause}") from None


def _changed(system: System, target: str, value: str | float) -> System:
    names, _, key = target.rpartition(".")
    if not names or key.endswith("]"):
        raise InputError("write the component and its figure, as in cpu[1..3].rate")
    if key not in KEYS:
        raise InputError(unknown_key(key, KEYS))
    figure = read_figure(key, str(value))
    parts = {part.name: part for part in parts_of(system)}
    groups = {group.name: group for group in (system.design.groups if system.design else ())}
    structure = system.design.structure if system.design else system.structure
    if names not in parts:
        names = names.removesuffix(".standby" if key in STANDBY else ".weibull")
    if key == "beta":
        if not groups:
            raise InputError("the model has no common-cause group whose beta can be set")
        for name in groups if names == "*" else _named(names, groups, "common-cause group"):
            groups[name] = _with_beta(groups[name], figure)
    elif names == "*":
        used = structure.used() if structure and key == "coverage" else parts
        chosen = [x for x in parts.values() if _has(x, key) and (x.name in used or not x.plain)]
        if not chosen:
            raise InputError(f"no component has a figure {quoted(key)}")
        parts.update((part.name, _with(part, key, figure)) for part in chosen)
    else:
        parts.update((x, _with(parts[x], key, figure)) for x in _named(names, parts, "component"))

    if system.design is None and all(part.plain for part in parts.values()):
        return replace(system, components=tuple(Component(x.name, x.law) for x in parts.values()))
    structure = structure or structure_of(system.circuit, list(parts))
    new = lowered(system.name, list(parts.values()), list(groups.values()), structure)
    return replace(
        system,
        components=new.components,
        circuit=new.circuit,
        structure=new.structure,
        design=new.design,
        survives=None if new.design and new.design.events else system.survives,
    )


def _named(pattern: str, known: Collection[str], kind: str) -> list[str]:
    names = [pattern] if pattern in known else Ranges().expand_if_pattern(pattern, single=True)
    for name in names:
        if name not in known:
            raise InputError(unknown(kind, name, known))
    return names


def _has(part: Part, key: str) -> bool:
    if key in STANDBY:
        return part.standby is not None
    if key in ("shape", "scale"):
        return isinstance(part.law, Weibull)
    if key in ("q", "p"):
        return part.standby is None
    return key != "mttr" or has_rate(part.law)


def _with(part: Part, key: str, figure: Any) -> Part:
    traits: dict[str, Any] = {"coverage": part.coverage}
    traits.update(asdict(part.standby) if part.standby else {})
    traits.update({} if key in ("q", "p") else {"mttr": part.mttr})
    if key in QUANTITIES:
        return part_from(part.name, figure, traits)
    return part_from(part.name, part.law, traits | {key: figure})


def _with_beta(group: CommonCause, beta: float) -> CommonCause:
    if group.model == "alpha":
        raise InputError(f"{quoted(group.name)} has alpha factors, and no beta")
    return replace(group, factors=(beta, *group.factors[1:]))
