"""Common-cause groups, as one independent event for each set of members that fail together."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from isoweight.formats.mef.definitions import (
    Definition,
    body,
    only_child,
    unexpected,
    whole_number,
)
from isoweight.formats.mef.numbers import Numbers
from isoweight.formats.request import Request
from isoweight.formats.xml_tree import XmlElement
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.laws.common_cause import MODELS, lowest_level, shares
from isoweight_models.laws.formula import Term, term, term_of
from isoweight_models.laws.operations import Undefined
from isoweight_models.support.messages import listed, quoted

_PARTS = ("members", "distribution", "factors", "factor")


class Cause(NamedTuple):
    name: str
    members: tuple[str, ...]
    law: Law


def causes(
    group: Definition, members: list[str], numbers: Numbers, request: Request
) -> Iterator[Cause]:
    element = group.element
    model = element.choice("model", MODELS)
    parts: dict[str, list[XmlElement]] = {tag: [] for tag in _PARTS}
    for part in body(element):
        if part.tag not in parts:
            raise unexpected(part, _PARTS)
        part.allow(*(["level"] if part.tag == "factor" else []))
        parts[part.tag].append(part)
    if len(members) < 2 or len(parts["distribution"]) != 1:
        raise element.error("a common-cause group needs two or more members and one distribution")
    distribution = only_child(parts["distribution"][0], "expression")
    total = numbers.term(distribution, group.scope)
    numbers.law(total, group.name, distribution)
    row = request.table.get(group.name)
    if row is not None and row.check().traits:
        raise row.place.error(
            f"a fault tree's common-cause group takes a failure law, but no {listed(row.traits)}"
        )
    if row is not None and row.law is not None:
        total = term_of(row.law) or total

    elements = parts["factor"] + [factor for part in parts["factors"] for factor in part.children]
    factors = _factors(group, model, len(members), elements, numbers)
    if model != "beta-factor" and max(factors) < len(members):
        request.notices.append(
            f"{element.place}: {quoted(group.name)} has no factor above level {max(factors)}, "
            "so no more members than that fail together"
        )
    try:
        found = shares(model, len(members), factors)
    except InputError as error:
        raise element.error(f"{quoted(group.name)}: {error.cause}") from None
    for size, share in found.items():
        law = numbers.law(term("mul", share, total), group.name, element)
        for together in combinations(members, size):
            whole = size == len(members) > 4 and group.name not in members
            yield Cause(f"[{group.name if whole else ' '.join(together)}]", together, law)


def _factors(
    group: Definition, model: str, members: int, elements: list[XmlElement], numbers: Numbers
) -> dict[int, Term]:
    lowest = lowest_level(model, members)
    factors: dict[int, Term] = {}
    level = lowest - 1
    for factor in elements:
        if factor.tag != "factor":
            raise unexpected(factor, ["factor"])
        factor.allow("level")
        level = whole_number(factor, "level") if "level" in factor.attributes else level + 1
        # Some tools write β at level 2, as the first of the Greek letters.
        level = members if model == "beta-factor" and level == 2 else level
        if not lowest <= level <= members:
            levels = f"levels {lowest} to {members}" if lowest < members else f"level {members}"
            raise factor.error(f"this {model} group has {levels}, not level {level}")
        if level in factors:
            raise factor.error(f"level {level} has two factors")
        expression = only_child(factor, "expression")
        factors[level] = numbers.term(expression, group.scope)
        value = factors[level].value
        if isinstance(value, Undefined):
            raise value.error
        if value is not None and not 0 <= value <= 1:
            raise expression.error(f"a factor must be from 0 to 1, not {value:g}")
    for level in range(lowest, max(factors, default=lowest) + 1):
        if level not in factors:
            raise group.element.error(f"{quoted(group.name)} has no factor for level {level}")
    return dict(sorted(factors.items()))
