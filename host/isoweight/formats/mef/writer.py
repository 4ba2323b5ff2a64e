"""Writes a fault tree, in the part of the format that every tool reads.

The gates come from the circuit, so any system can be written. Negations are pushed down to the
events, which leaves none at all in a monotone system.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from xml.parsers import expat

from isoweight.formats.mef.reader import MISSION_TIME
from isoweight.formats.renaming import Renaming
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.laws.formula import TIME, Term, term, term_of
from isoweight_models.laws.repair import Repaired
from isoweight_models.laws.shares import Covered, Share, rest_of
from isoweight_models.laws.standby import StandbyGroup
from isoweight_models.logic.circuit import TRUE, Circuit, Op, invert
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, listed, quoted
from isoweight_models.support.walk import postorder
from isoweight_models.systems.system import System

# Deeper expressions are split into parameters, since XML libraries limit depth.
_DEPTH = 20


def fault_tree_text(system: System, notices: list[str]) -> str:
    """The file for a system. Whatever it cannot keep is added to `notices`."""
    events = [component.name for component in system.components]
    names = Renaming([*events, *system.circuit.labels], _legal)
    notices += names.notices()
    root = Element("opsa-mef")
    tree = SubElement(root, "define-fault-tree", name=_legal(system.name))
    if tree.get("name") != system.name and system.name.strip():
        _label(tree, system.name)
    _Gates(tree, system.circuit, events, names).write()

    data = SubElement(root, "model-data")
    laws = _Laws(data, system, names, notices)
    for component in system.components:
        expression = laws.expression(_term(component.law, component.name))
        _define(data, "basic-event", component.name, names).append(expression)

    if system.design is not None and system.design.events:
        notices.append(
            "uncovered failures and common causes are written as basic events of their own: "
            + listed(system.design.events, 5)
        )
    if system.structure is not None:
        kept = system.circuit.labels
        lost = [n for n in (*system.structure.blocks, *system.structure.graphs) if n not in kept]
        if lost:
            notices.append(f"left out, as the result does not depend on them: {listed(lost)}")
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _term(law: Law, name: str) -> Term:
    match law:
        case Repaired(rate, mttr):
            return term("GLM", Term(0.0), Term(rate), Term(1 / mttr), TIME)
        case Share(whole, share):
            return term("mul", Term(share), _term(whole, name))
        case Covered(whole, coverage):
            q = _term(whole, name)
            none_uncovered = term("sub", Term(1.0), term("mul", Term(rest_of(coverage)), q))
            # Where failure is certain, the quotient could be rounded to just over 1.
            quotient = term("div", term("mul", Term(coverage), q), none_uncovered)
            return term("min", Term(1.0), quotient)
        case StandbyGroup():
            raise InputError(
                f"{quoted(name)} is a standby group, which has no form in a fault tree: "
                "convert to TOML"
            )
    value = term_of(law)
    if value is None:
        raise InputError(f"the law of {quoted(name)} has no form in a fault tree")
    return value


@cache
def _in_names(character: str, first: bool) -> bool:
    """Whether XML allows a character in a name. Its tables are not Unicode's, so Expat is asked."""
    if not re.fullmatch(r"[\w-]", character):
        return False
    try:
        expat.ParserCreate().Parse(f"<{'' if first else '_'}{character}/>", True)
    except expat.ExpatError:
        return False
    return True


def _legal(name: str) -> str:
    legal = "".join(c if _in_names(c, first=False) else " " for c in name[: limits.NAME_LENGTH - 1])
    legal = re.sub("-+", "-", "_".join(legal.split())).strip("-")
    return legal if legal and _in_names(legal[0], first=True) else f"_{legal}"


def _label(element: Element, text: str) -> None:
    SubElement(element, "label").text = "".join(
        c if c.isprintable() else ascii(c)[1:-1] for c in text
    )


def _define(parent: Element, kind: str, name: str, names: Renaming) -> Element:
    element = SubElement(parent, f"define-{kind}", name=names[name])
    if name in names.changed and name.strip():
        _label(element, name)
    return element


class _Gates:
    def __init__(self, tree: Element, circuit: Circuit, events: list[str], names: Renaming) -> None:
        self._tree = tree
        self._circuit = circuit
        self._events = events
        self._names = names
        # Where several names mean one thing, the outermost, which comes last, is kept.
        self._gates = {x: name for name, x in circuit.labels.items() if self._is_gate(x)}
        self._unnamed = 0

    def write(self) -> None:
        output = self._circuit.output
        if not self._is_gate(output):
            named = [name for name, x in self._circuit.labels.items() if x == output]
            top = named[-1] if named else self._names.fresh("top")
            self._define(top).append(self._reference(output))
            return
        if output not in self._gates:
            self._gates[output] = self._names.fresh("top")
        for literal in reversed(list(postorder([output], self._gates_under))):
            self._formula(self._define(self._name(literal)), literal)

    def _is_gate(self, literal: int) -> bool:
        return literal >> 1 > self._circuit.inputs

    def _operands(self, literal: int) -> list[int]:
        op, operands, _ = self._circuit.gate(literal >> 1)
        if op is Op.XOR:
            return [operands[0] ^ (literal & 1), *operands[1:]]
        return [invert(x) if literal & 1 else x for x in operands]

    def _gates_under(self, literal: int) -> Iterator[int]:
        return filter(self._is_gate, reversed(self._operands(literal)))

    def _formula(self, gate: Element, literal: int) -> None:
        op, _, threshold = self._circuit.gate(literal >> 1)
        arguments = []
        seen = set()
        for x in self._operands(literal):
            # A vote may not name anything twice, so a repeat goes through a gate of its own.
            reference = self._reference(x)
            arguments.append(self._helper(reference) if x >> 1 in seen else reference)
            seen.add(x >> 1)
        if op is Op.AND:
            formula = SubElement(gate, "or" if literal & 1 else "and")
        elif op is Op.ATLEAST:
            least = len(arguments) - threshold + 1 if literal & 1 else threshold
            formula = SubElement(gate, "atleast", min=str(least))
        else:
            formula = SubElement(gate, "xor")
            while len(arguments) > 2:
                pair = Element("xor")
                pair.extend([arguments.pop(), arguments.pop()])
                arguments.insert(0, self._helper(pair))
        formula.extend(arguments)

    def _reference(self, literal: int) -> Element:
        if self._is_gate(literal):
            return Element("gate", name=self._names[self._name(literal)])
        if literal <= TRUE:
            name = self._names.fresh("always" if literal else "never")
            house = SubElement(self._tree, "define-house-event", name=name)
            SubElement(house, "constant", value="true" if literal else "false")
            return Element("house-event", name=name)
        event = Element("basic-event", name=self._names[self._events[(literal >> 1) - 1]])
        if not literal & 1:
            return event
        negation = Element("not")
        negation.append(event)
        return negation

    def _name(self, literal: int) -> str:
        if literal not in self._gates:
            self._gates[literal] = self._fresh()
        return self._gates[literal]

    def _helper(self, formula: Element) -> Element:
        name = self._fresh()
        self._define(name).append(formula)
        return Element("gate", name=name)

    def _fresh(self) -> str:
        self._unnamed += 1
        return self._names.fresh(f"g{self._unnamed}")

    def _define(self, name: str) -> Element:
        return _define(self._tree, "gate", name, self._names)


class _Laws:
    def __init__(self, data: Element, system: System, names: Renaming, notices: list[str]) -> None:
        self._data = data
        self._names = names
        self._time = Element("system-mission-time")
        timed = any(component.law.timed for component in system.components)
        if timed and system.time is None:
            notices.append(f"the model has no mission time; tools assume {MISSION_TIME:g} h")
        elif timed and system.time is not None and system.time != MISSION_TIME:
            # The format has no place for a mission time, and other tools would assume a year.
            self._time = self._parameter("mission-time", _number(system.time))
            notices.append(
                f"the mission time, {system.time:g} h, is now the parameter "
                f"{quoted(self._time.attrib['name'])}, which {argument('time')} does not change; "
                f"convert with {argument('time', int(MISSION_TIME))} to leave it open"
            )

    def expression(self, root: Term) -> Element:
        terms = list(postorder([root], lambda x: x.arguments if x.value is None else ()))
        uses = Counter(argument for x in terms for argument in x.arguments)
        elements: dict[Term, Element] = {TIME: self._time}
        depths: Counter[Term] = Counter()
        for x in terms:
            if x.value is not None:
                elements[x] = _number(x.value)
            elif x is not TIME:
                elements[x] = _operation(x.operation, [elements[a] for a in x.arguments])
                depths[x] = 1 + max(depths[a] for a in x.arguments)
                if uses[x] > 1 or depths[x] > _DEPTH:
                    elements[x], depths[x] = self._parameter("term", elements[x]), 0
        return _copy(elements[root])

    def _parameter(self, wish: str, value: Element) -> Element:
        name = self._names.fresh(wish)
        SubElement(self._data, "define-parameter", name=name).append(_copy(value))
        return Element("parameter", name=name)


def _copy(element: Element) -> Element:
    """Indentation is stored in the elements, so none may be in two places."""
    copy = Element(element.tag, element.attrib)
    copy.extend([_copy(child) for child in element])
    return copy


def _operation(tag: str, arguments: list[Element]) -> Element:
    if len(arguments) == 1 and tag in ("add", "sub", "mul", "div", "min", "max", "mean"):
        return arguments[0]
    element = Element(tag)
    if tag == "histogram":
        element.append(arguments[0])
        for bound, value in zip(arguments[1::2], arguments[2::2], strict=True):
            SubElement(element, "bin").extend([bound, value])
    else:
        element.extend(arguments)
    return element


def _number(value: float) -> Element:
    if math.isnan(value):
        return _operation("div", [_number(0), _number(0)])
    return Element("float", value=repr(float(value)))
