"""The stochastic layer: parameters, arithmetic, laws and deviates."""

from collections.abc import Iterable

from isoweight.formats.mef.definitions import (
    Definition,
    Namespace,
    boolean,
    childless,
    only_child,
    unexpected,
)
from isoweight.formats.quantities import decimal, double
from isoweight.formats.xml_tree import XmlElement
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.laws.formula import TIME, Formula, Term, law_of, term
from isoweight_models.laws.operations import DEVIATES, LAWS, OPERATIONS, Undefined
from isoweight_models.support import limits
from isoweight_models.support.messages import listed, quoted
from isoweight_models.support.walk import CycleError, postorder, show_cycle

_LEAVES = ("float", "int", "bool", "parameter", "system-mission-time")
_TAGS = (*_LEAVES, *OPERATIONS, "switch")
_NOT_HOURS = ("years", "years-1", "fit")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands", *_NOT_HOURS)

# Where tools disagree, the user is told which reading was taken.
_HISTOGRAM = "a bin's second number is its value, as specified; SCRAM takes it for a weight"
_BAD_RESTART = "a bad restart can follow a repair, but not a test that was passed, as in SCRAM"

Node = tuple[XmlElement, str]
"""An element, and the scope that its references are read in."""


class Numbers:
    """Turns expressions into terms. Making one checks every parameter."""

    def __init__(self, parameters: Namespace) -> None:
        self._parameters = parameters
        self._terms: dict[XmlElement, Term] = {}
        self._deviates: list[XmlElement] = []
        self._readings: dict[str, XmlElement] = {}
        self._operations = 0
        for parameter in parameters.by_name.values():
            self.term(parameter.element, parameter.scope)

    def term(self, element: XmlElement, scope: str) -> Term:
        try:
            for node in postorder([(element, scope)], self._unread):
                if node[0] not in self._terms:
                    self._terms[node[0]] = self._made(*node)
        except CycleError as cycle:
            loop = [part for part, _ in cycle.nodes if part.tag == "define-parameter"]
            names = [part.get("name") for part in loop]
            cause = f"{quoted(names[0])} depends on itself: {show_cycle(names)}"
            raise loop[0].error(cause) from None
        return self._terms[element]

    def law(self, value: Term, owner: str, element: XmlElement) -> Law:
        try:
            law = law_of(value, owner, element.file, element.line)
        except InputError as error:
            raise error if error.file else element.error(f"{quoted(owner)}: {error}") from None
        self._operations += len(law.steps) if isinstance(law, Formula) else 0
        if self._operations > limits.TIMED_OPERATIONS:
            raise element.error(
                f"the laws have more operations than the limit of {limits.TIMED_OPERATIONS:,}"
            )
        return law

    def notices(self) -> list[str]:
        notices = [f"{element.place}: {words}" for words, element in self._readings.items()]
        if self._deviates:
            notices.append(
                f"{self._deviates[0].place}: random deviates are taken at their mean "
                f"({len(self._deviates):,} in all), so the result leaves out their uncertainty"
            )
        foreign = [p.name for p in self._parameters.by_name.values() if _unit(p) in _NOT_HOURS]
        if foreign:
            notices.append(f"units are not converted: {listed(foreign)} count as written")
        return notices

    def _unread(self, node: Node) -> Iterable[Node]:
        return () if node[0] in self._terms else self._arguments(*node)

    def _arguments(self, element: XmlElement, scope: str) -> list[Node]:
        if element.tag == "define-parameter":
            return [(only_child(element, "expression"), scope)]
        if element.tag not in _TAGS:
            raise unexpected(element, _TAGS)
        if element.tag in _LEAVES:
            childless(element)
            if element.tag != "parameter":
                return []
            parameter = self._parameter(element, scope)
            return [(parameter.element, parameter.scope)]
        element.allow()
        children = element.children
        if element.tag == "switch":
            children = [*_pairs(element, children[:-1], "case"), *children[-1:]]
        elif element.tag == "histogram":
            children = [*children[:1], *_pairs(element, children[1:], "bin")]
            if len(children) < 3:
                raise element.error("a histogram needs a lower bound and at least one <bin>")
        return [(child, scope) for child in children]

    def _parameter(self, element: XmlElement, scope: str) -> Definition:
        element.allow("name", "unit")
        name = element.get("name")
        parameter = self._parameters.find(name, scope)
        if parameter is None:
            raise element.error(self._parameters.missing("parameter", name))
        unit = element.choice("unit", _UNITS, _unit(parameter))
        if _unit(parameter) not in ("", unit):
            raise element.error(f"{quoted(name)} is in {_unit(parameter)}, not {unit}")
        return parameter

    def _made(self, element: XmlElement, scope: str) -> Term:
        tag = element.tag
        nodes = self._arguments(element, scope)
        arguments = [self._terms[child] for child, _ in nodes]
        if tag in ("parameter", "define-parameter"):
            return arguments[0]
        if tag == "bool":
            return Term(float(boolean(element)))
        if tag == "system-mission-time":
            element.allow("unit")
            if element.choice("unit", _UNITS, "hours") != "hours":
                raise element.error("the mission time is in hours, and units are not converted")
            return TIME
        if tag in ("float", "int"):
            return Term(_number(element))
        if tag in DEVIATES:
            self._deviates.append(element)
        if tag == "histogram":
            self._readings.setdefault(_HISTOGRAM, element)
        if tag == "periodic-test" and len(arguments) == 11 and arguments[9].value != 0:
            self._readings.setdefault(_BAD_RESTART, element)
        if tag in LAWS and TIME in arguments:
            self._refuse_other_units(nodes)
        try:
            made = _switch(arguments) if tag == "switch" else term(tag, *arguments)
        except InputError as error:
            raise element.error(error.cause) from None
        if isinstance(made.value, Undefined) and made.value.error.file is None:
            return Term(Undefined.because(element.error(made.value.error.cause)))
        return made

    def _refuse_other_units(self, arguments: list[Node]) -> None:
        for element, scope in arguments:
            if element.tag == "parameter":
                parameter = self._parameter(element, scope)
                unit = element.choice("unit", _UNITS, _unit(parameter))
                if unit in _NOT_HOURS:
                    raise element.error(
                        f"{quoted(parameter.name)} is in {unit}, but the mission time is in hours "
                        "and units are not converted: restate it"
                    )


def _unit(parameter: Definition) -> str:
    return parameter.element.choice("unit", _UNITS, "")


def _number(element: XmlElement) -> float:
    element.allow("value")
    text = element.get("value")
    try:
        value = decimal(text)
        if element.tag == "int" and value != value.to_integral_value():
            raise InputError(f"{quoted(text)} is not a whole number")
        return double(value)
    except InputError as error:
        hint = "; write it with a decimal point" if "," in text else ""
        raise element.error(error.cause + hint) from None


def _pairs(parent: XmlElement, pairs: list[XmlElement], tag: str) -> list[XmlElement]:
    for pair in pairs:
        if pair.tag != tag or len(pair.children) != 2:
            raise pair.error(f"<{parent.tag}> needs a <{tag}> of two expressions here")
        pair.allow()
    return [child for pair in pairs for child in pair.children]


def _switch(arguments: list[Term]) -> Term:
    if not arguments:
        raise InputError("a switch needs a default value")
    chosen = arguments[-1]
    for case in range(len(arguments) - 3, -1, -2):
        chosen = term("ite", arguments[case], arguments[case + 1], chosen)
    return chosen
