"""Formulas of gates.

A fault tree says when an event *occurs*, and an expression says when a thing *works*. So each
formula becomes its dual, over names that are true while their event has not occurred.
"""

from collections.abc import Callable

from isoweight.formats.mef.definitions import boolean, childless, unexpected, whole_number
from isoweight.formats.xml_tree import XmlElement
from isoweight_models.logic.expression import ALWAYS, NEVER, Expr, all_of, any_of, parity, tolerates
from isoweight_models.support.messages import quoted
from isoweight_models.support.walk import postorder

EVENTS = ("gate", "basic-event", "house-event")

_REFERENCES = (*EVENTS, "event")
_COUNTING = ("xor", "iff", "atleast", "cardinality")
_CONNECTIVES = ("and", "or", "not", "nand", "nor", "imply", *_COUNTING)
_ATTRIBUTES = {"atleast": ("min",), "cardinality": ("min", "max")}


def dual(formula: XmlElement, resolve: Callable[[XmlElement], Expr]) -> Expr:
    """The expression that is true while the formula is false."""
    values: dict[XmlElement, Expr] = {}
    for element in postorder([formula], _arguments):
        if element.tag in _REFERENCES:
            childless(element)
            values[element] = resolve(element)
        elif element.tag == "constant":
            values[element] = NEVER if boolean(element) else ALWAYS
        elif element.tag in _CONNECTIVES:
            values[element] = _connective(element, [values[child] for child in element.children])
        else:
            raise unexpected(element, [*_CONNECTIVES, *_REFERENCES, "constant"])
    return values[formula]


def _arguments(element: XmlElement) -> list[XmlElement]:
    return element.children if element.tag in _CONNECTIVES else []


def _connective(element: XmlElement, operands: list[Expr]) -> Expr:
    tag, count = element.tag, len(operands)
    element.allow(*_ATTRIBUTES.get(tag, ()))
    wanted = {"not": 1, "imply": 2}.get(tag)
    if not operands or wanted not in (None, count):
        raise element.error(f"<{tag}> has {count} arguments, but takes {wanted or '1 or more'}")
    if tag in _COUNTING:
        _refuse_repeats(element, operands)
    match tag:
        case "and":
            return any_of(operands)
        case "or":
            return all_of(operands)
        case "nand":
            return ~any_of(operands)
        case "nor":
            return ~all_of(operands)
        case "not":
            return ~operands[0]
        case "imply":
            return ~operands[0] & operands[1]
        case "xor":
            return parity(operands) if count % 2 else ~parity(operands)
        case "iff":
            return parity(operands)
    least = whole_number(element, "min")
    if least > count:
        raise element.error(f"min is {least}, but <{tag}> has {count} arguments")
    too_few = tolerates(least - 1, operands)
    if tag == "atleast":
        return too_few
    most = whole_number(element, "max")
    if most < least:
        raise element.error(f"max is {most}, which is less than min")
    return too_few | ~tolerates(most, operands)


def _refuse_repeats(element: XmlElement, operands: list[Expr]) -> None:
    seen = set()
    for child, operand in zip(element.children, operands, strict=True):
        if operand in seen and operand not in (ALWAYS, NEVER):
            what = quoted(operand.name) if operand.name else "this formula"
            raise child.error(f"{what} is repeated in <{element.tag}>, where it would count twice")
        seen.add(operand)
