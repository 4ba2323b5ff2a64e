"""The step that every reader ends with: it joins the model's figures and the table's."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from isoweight.formats.quantities import STANDBY
from isoweight.formats.request import Request, Stated, needless_default
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law, Weibull
from isoweight_models.laws.standby import Standby
from isoweight_models.logic.structure import DefinitionError, Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, counted, listed, quoted, unknown
from isoweight_models.systems.design import FACTORS, CommonCause, Part, has_rate
from isoweight_models.systems.lowering import lowered
from isoweight_models.systems.system import System


def assemble(
    request: Request,
    entries: Mapping[str, Stated],
    others: Collection[str] = (),
    groups: Sequence[CommonCause] = (),
) -> tuple[list[Part], list[CommonCause]]:
    """Give each entry its figures: the table's, else its own, else the default.

    The table may also name `others`, which the model defines but this system leaves out.
    """
    if len(entries) > limits.COMPONENTS:
        raise InputError(f"more components than the limit of {limits.COMPONENTS:,}")
    _check_names(request, entries, others)
    grouped = _groups(request, entries, groups)
    parts, unrepaired, defaulted = [], [], False
    for name, entry in entries.items():
        stated = entry.under(request.table.get(name))
        law, traits = stated.law or request.default, stated.traits
        defaulted |= stated.law is None
        if law is None:
            raise stated.place.error(
                f"{quoted(name)} has no failure probability: "
                f"give one here, or with {argument('q')} or {argument('probabilities')}"
            )
        if "mttr" in traits and not has_rate(law):
            unrepaired.append(name)
            traits = {key: x for key, x in traits.items() if key != "mttr"}
        try:
            parts.append(part_from(name, law, traits))
        except InputError as error:
            raise stated.place.error(error.cause) from None
    if request.default is not None and not defaulted:
        request.notices.append(needless_default())
    if unrepaired:
        request.notices.append(
            f"no use is made of the MTTR of {listed(unrepaired)}: repair needs a constant "
            "failure rate"
        )
    for group in grouped:
        if group.highest < len(group.members):
            request.notices.append(
                f"{quoted(group.name)} has no factor above level {group.highest}, "
                "so no more members than that fail together"
            )
    return parts, grouped


def system_of(
    name: str,
    request: Request,
    assembled: tuple[list[Part], list[CommonCause]],
    structure: Structure,
    blame: Callable[[DefinitionError], InputError],
) -> System:
    """`blame` finds the place of a fault in a definition."""
    try:
        system = lowered(name, *assembled, structure)
    except DefinitionError as error:
        row = next((x for x in request.table.values() if x.traits.get("group") == error.name), None)
        raise (row.place.error(error.cause) if row else blame(error)) from None
    if repaired := [x.name for x in assembled[0] if x.mttr and _has_mttr(request.table, x.name)]:
        request.notices.append(
            f"the table gives an MTTR for {listed(repaired, 5)}, so the result is an "
            "unavailability: the probability of being down at the mission time, not by it"
        )
    return system


def _has_mttr(table: Mapping[str, Stated], name: str) -> bool:
    return name in table and "mttr" in table[name].traits


def part_from(name: str, law: Law, traits: Mapping[str, Any]) -> Part:
    if not traits:
        return Part(name, law)
    if shaping := {key: traits[key] for key in ("shape", "scale") if key in traits}:
        if not isinstance(law, Weibull):
            raise InputError(f"{quoted(name)} has no Weibull law, so no {next(iter(shaping))}")
        law = replace(law, **shaping)
    standby = {key: traits[key] for key in STANDBY if key in traits}
    if standby and "spares" not in standby:
        raise InputError(f"{quoted(name)} has {listed(standby)}, but no number of spares")
    spares = Standby(**standby) if standby else None
    return Part(name, law, traits.get("coverage", 1.0), traits.get("mttr"), spares)


def _check_names(request: Request, entries: Collection[str], others: Collection[str]) -> None:
    extra = [name for name in request.table if name not in entries and name not in others]
    if extra and not request.extra_rows:
        raise request.table[extra[0]].place.error(
            f"{unknown('component', extra[0], [*entries, *others])} "
            f"(to pass over such rows, give {argument('extra_rows', True)})"
        )
    if extra:
        file = request.table[extra[0]].place.file
        notice = f"{file}: {counted(len(extra), 'name')} not in the model: {listed(extra, 5)}"
        # A misspelt row is passed over too, and this is the only sign of it.
        if missed := [name for name in entries if name not in request.table]:
            notice += f". The table has no row for {listed(missed)}"
        request.notices.append(notice)


def _groups(
    request: Request, entries: Mapping[str, Stated], own: Sequence[CommonCause]
) -> list[CommonCause]:
    """The model's groups, and those that the rows of a table or a network name."""
    rows: dict[str, dict[str, Stated]] = {}
    stated = {name: entry.under(request.table.get(name)) for name, entry in entries.items()}
    stated.update((name, row) for name, row in request.table.items() if name not in entries)
    for name, row in stated.items():
        if "group" in row.traits:
            rows.setdefault(row.traits["group"], {})[name] = row
        elif name in entries and not row.traits.keys().isdisjoint(FACTORS):
            raise row.place.error(f"{quoted(name)} has a common-cause factor, but no group")
    groups = {group.name: group for group in own}
    for name, members in rows.items():
        if present := [member for member in members if member in entries]:
            made = _group_of_rows(name, members, present, groups.get(name))
            groups.update({name: made} if made else {})
    return list(groups.values())


def _group_of_rows(
    name: str, rows: Mapping[str, Stated], present: list[str], old: CommonCause | None
) -> CommonCause | None:
    place = next(iter(rows.values())).place
    given = {(k, row.traits[k]): row for row in rows.values() for k in FACTORS if k in row.traits}
    if len(given) > 1:
        raise list(given.values())[1].place.error(f"{quoted(name)} has other factors above")
    if given:
        ((model, value),) = given
        factors = (value,) if model == "beta" else value
    elif old is not None:
        model, factors = old.model, old.factors
    else:
        raise place.error(f"the group {quoted(name)} needs one of {listed(FACTORS)}")
    members = tuple(dict.fromkeys([*(old.members if old else ()), *present]))
    if len(present) < len(rows):
        # Only β gives a member the same shares, whatever the size of its group.
        if model != "beta":
            absent = [member for member in rows if member not in present]
            raise place.error(f"{quoted(name)} has members that the model lacks: {listed(absent)}")
        if len(members) == 1:
            return None
    try:
        return CommonCause(name, members, model, factors)
    except InputError as error:
        raise place.error(f"{quoted(name)}: {error.cause}") from None
