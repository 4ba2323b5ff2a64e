"""Numbers that may depend on the mission time, and the failure laws made of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Exponential, Fixed, Law, Weibull, one_less
from isoweight_models.laws.operations import Undefined, with_complement
from isoweight_models.support.messages import quoted
from isoweight_models.support.walk import postorder


@dataclass(frozen=True, eq=False)
class Term:
    """A number, or an operation on terms. `value` is None if it depends on the mission time.

    `complement` is 1 less the value, if that is so near 1 as to hide it.
    """

    value: float | None
    operation: str = "number"
    arguments: tuple[Term, ...] = field(default=(), repr=False)
    complement: float | None = None


TIME = Term(None, "time")


def term(operation: str, *arguments: Term) -> Term:
    """One of `operations.OPERATIONS`, worked out now if it doesn't depend on the time."""
    if operation == "sub" and len(arguments) == 2 and arguments[0].value == 1:
        # 1 − exp(x), spelt out, would lose a small probability to rounding.
        power = arguments[1]
        if power.operation == "exp":
            rate = term("neg", *power.arguments)
            exact = term("exponential", rate, Term(1.0))
            plain = _operation(operation, arguments)
            return term("ite", term("gt", rate, Term(0.0)), exact, plain)
    made = _operation(operation, arguments)
    if operation == "ite" and made.value is None and arguments[0].value is not None:
        return arguments[1 if arguments[0].value else 2]
    return made


def _operation(operation: str, arguments: tuple[Term, ...]) -> Term:
    values, complements = [x.value for x in arguments], [x.complement for x in arguments]
    value, complement = with_complement(operation, values, complements)
    return Term(value, operation, arguments, complement)


class Step(NamedTuple):
    """A number, the time, or an operation on the results of earlier steps."""

    operation: str
    arguments: tuple[int, ...] = ()
    value: float = 0.0


@dataclass(frozen=True)
class Formula:
    """A law that is any function of time. The other fields say whose it is, for messages."""

    steps: tuple[Step, ...] = field(repr=False)
    owner: str = field(compare=False)
    file: str | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)
    timed = True

    @property
    def repaired(self) -> bool:
        return any(
            operation == "periodic-test"
            or (operation == "GLM" and self.steps[arguments[2]] != Step("number"))
            for operation, arguments, _ in self.steps
        )

    def probability(self, hours: float) -> float:
        return self._tails(hours)[0]

    def complement(self, hours: float) -> float:
        q, p = self._tails(hours)
        return one_less(q) if p is None else abs(p)

    def _tails(self, hours: float) -> tuple[float, float | None]:
        values: list[float | None] = []
        complements: list[float | None] = []
        for operation, arguments, number in self.steps:
            if arguments:
                given = [values[i] for i in arguments], [complements[i] for i in arguments]
                value, complement = with_complement(operation, *given)
            else:
                value, complement = float(hours) if operation == "time" else number, None
            values.append(value)
            complements.append(complement)
        q = values[-1]
        if q is not None and 0 <= q <= 1:
            return abs(q), complements[-1]
        cause = q.error.cause if isinstance(q, Undefined) else f"it is {q}, not from 0 to 1"
        raise InputError(
            f"the probability of {quoted(self.owner)} at {hours:g} h: {cause}",
            file=self.file,
            line=self.line,
        )


def law_of(root: Term, owner: str, file: str | None = None, line: int | None = None) -> Law:
    """The plainest law whose probability is this term."""
    if isinstance(root.value, Undefined):
        raise root.value.error
    if root.value is not None:
        return Fixed(root.value + 0.0, root.complement)
    if root.arguments and root.arguments[-1] is TIME:
        match root.operation, [argument.value for argument in root.arguments[:-1]]:
            case "exponential", [float(rate)]:
                return Exponential(rate)
            case "Weibull", [float(scale), float(shape), 0]:
                return Weibull(shape, scale)
    number: dict[Term, int] = {}
    steps = []
    for part in postorder([root], lambda part: part.arguments if part.value is None else ()):
        number[part] = len(number)
        if part.value is None:
            steps.append(Step(part.operation, tuple(number[x] for x in part.arguments)))
        else:
            steps.append(Step("number", value=part.value))
    return Formula(tuple(steps), owner, file, line)


def term_of(law: Law) -> Term | None:
    """The inverse of `law_of`, or None for a timed law of some other class."""
    match law:
        case Exponential(rate):
            return term("exponential", Term(rate), TIME)
        case Weibull(shape, scale):
            return term("Weibull", Term(scale), Term(shape), Term(0.0), TIME)
        case Formula(steps):
            terms: list[Term] = []
            for operation, arguments, value in steps:
                if arguments:
                    terms.append(Term(None, operation, tuple(terms[i] for i in arguments)))
                else:
                    terms.append(TIME if operation == "time" else Term(value))
            return terms[-1]
        case Fixed(_, float(p)):
            return term("sub", Term(1.0), Term(p))
    return None if law.timed else Term(law.probability(0))
