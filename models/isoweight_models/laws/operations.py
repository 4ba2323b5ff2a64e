"""The numeric operations that a failure law can be made of, named as in the Open-PSA format."""

import math
import operator
from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.laws import periodic_test
from isoweight_models.laws.basic import Weibull, one_less
from isoweight_models.laws.periodic_test import Tails


class Undefined(float):
    """Not a number, and why. It is an error only if a law's value comes to depend on it."""

    error: InputError

    @classmethod
    def because(cls, error: InputError) -> "Undefined":
        made = cls("nan")
        made.error = error
        return made


class Argument(NamedTuple):
    name: str
    bound: str = ""
    allows: Callable[[float], bool] = lambda x: True


class Operation(NamedTuple):
    """`arguments` is None for an operation that takes one or more of any size.

    `complement` gives 1 less the value, from the same arguments.
    """

    function: Callable[..., float]
    arguments: tuple[Argument, ...] | None = None
    complement: Callable[..., float] | None = None


def _law(tails: Callable[..., Tails], *arguments: Argument) -> Operation:
    return Operation(
        lambda *values: tails(*values)[0], arguments, lambda *values: tails(*values)[1]
    )


def _positive(name: str) -> Argument:
    return Argument(name, "above 0", lambda x: x > 0)


def _size(name: str) -> Argument:
    return Argument(name, "0 or more", lambda x: x >= 0)


def _chance(name: str) -> Argument:
    return Argument(name, "from 0 to 1", lambda x: 0 <= x <= 1)


def _subtract(*values: float) -> float:
    # In decimal, so that 1 − 0.999999999999 is the 1e-12 that its author meant.
    return float(reduce(Context(prec=60).subtract, (Decimal(repr(x)) for x in values)))


def _exponential(rate: float, hours: float) -> Tails:
    return -math.expm1(-rate * hours), math.exp(-rate * hours)


def _repairable(on_demand: float, rate: float, repair: float, hours: float) -> Tails:
    total = rate + repair
    settled, fresh = _exponential(total, hours)
    down, up = (settled * rate / total, settled * repair / total) if total else (0, 0)
    return min(1.0, down + on_demand * fresh), up + one_less(on_demand) * fresh


def _weibull(scale: float, shape: float, shift: float, hours: float) -> Tails:
    law, age = Weibull(shape, scale), max(0, hours - shift)
    return law.probability(age), law.complement(age)


def _uniform_mean(low: float, high: float) -> float:
    if low > high:
        raise ValueError("its lower bound is above its upper bound")
    return (low + high) / 2


def _histogram_mean(*values: float) -> float:
    """The lower bound, then each bin's upper bound and value. A bin weighs as much as its width."""
    widths = [high - low for low, high in pairwise([values[0], *values[1::2]])]
    if min(widths) <= 0:
        raise ValueError("its bounds must increase")
    return math.fsum(map(operator.mul, widths, values[2::2])) / math.fsum(widths)


_X = Argument("argument")
_RATE, _REPAIR, _TIME = _size("failure rate"), _size("repair rate"), _size("time")
_SCHEDULE = (_positive("test interval"), _size("time of the first test"))
_PLAIN = "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}

LAWS: dict[str, list[Operation]] = {
    "exponential": [_law(_exponential, _RATE, _TIME)],
    "GLM": [_law(_repairable, _chance("probability on demand"), _RATE, _REPAIR, _TIME)],
    "Weibull": [_law(_weibull, _positive("scale"), _positive("shape"), _size("time shift"), _TIME)],
    "periodic-test": [
        _law(periodic_test.instant_repair, _RATE, *_SCHEDULE, _TIME),
        _law(periodic_test.instant_test, _RATE, _REPAIR, *_SCHEDULE, _TIME),
        _law(
            periodic_test.complete,
            *(_RATE, _size("failure rate under test"), _REPAIR, *_SCHEDULE),
            *(_chance("probability of failure at a test"), _size("test duration")),
            Argument("availability under test", "0 or 1", lambda x: x in (0, 1)),
            *(_chance("test coverage"), _chance("probability of a bad restart"), _TIME),
        ),
    ],
}

DEVIATES: dict[str, list[Operation]] = {
    "uniform-deviate": [Operation(_uniform_mean, (_X, _X))],
    "normal-deviate": [Operation(lambda mean, _: mean, (_X, _size("standard deviation")))],
    "lognormal-deviate": [
        Operation(lambda mu, sigma: math.exp(mu + sigma**2 / 2), (_X, _size("scale"))),
        Operation(
            lambda mean, *_: mean,
            (
                _positive("mean"),
                Argument("error factor", "1 or more", lambda x: x >= 1),
                _chance("confidence level"),
            ),
        ),
    ],
    "gamma-deviate": [Operation(operator.mul, (_positive("shape"), _positive("scale")))],
    "beta-deviate": [Operation(lambda a, b: a / (a + b), (_positive("shape"),) * 2)],
    "histogram": [Operation(_histogram_mean)],
}
"""A random deviate stands for its mean."""

OPERATIONS: dict[str, list[Operation]] = {
    **{name: [Operation(getattr(math, name), (_X,))] for name in _PLAIN.split()},
    **{name: [Operation(getattr(operator, f), (_X, _X))] for name, f in _COMPARISONS.items()},
    "pi": [Operation(lambda: math.pi, ())],
    "neg": [Operation(operator.neg, (_X,))],
    "abs": [Operation(abs, (_X,))],
    "not": [Operation(operator.not_, (_X,))],
    "mod": [Operation(lambda x, y: math.fmod(math.trunc(x), math.trunc(y)), (_X, _X))],
    "pow": [Operation(math.pow, (_X, _X))],
    "ite": [Operation(lambda test, yes, no: yes if test else no, (_X, _X, _X))],
    "add": [Operation(lambda *values: math.fsum(values))],
    "sub": [Operation(_subtract)],
    "mul": [Operation(lambda *values: math.prod(values))],
    "div": [Operation(lambda *values: reduce(operator.truediv, values))],
    "min": [Operation(lambda *values: min(values))],
    "max": [Operation(lambda *values: max(values))],
    "mean": [Operation(lambda *values: math.fsum(values) / len(values))],
    "and": [Operation(lambda *values: all(values))],
    "or": [Operation(lambda *values: any(values))],
    **LAWS,
    **DEVIATES,
}
"""Each name's forms, which differ in their number of arguments."""


def apply(name: str, values: Sequence[float | None]) -> float | None:
    """The operation's value, or `Undefined`. A wrong number of arguments raises `InputError`.

    None stands for a value that isn't known yet. The others are still checked.
    """
    function, arguments, _ = _form(name, len(values))
    if name == "ite" and not isinstance(values[0], Undefined):
        return None if values[0] is None else function(*values)
    for value in values:
        if isinstance(value, Undefined):
            return value
    for argument, value in zip(arguments or (), values, strict=False):
        if value is not None and not argument.allows(value):
            cause = f"the {argument.name} in {name} must be {argument.bound}, not {value:g}"
            return Undefined.because(InputError(cause))
    if None in values:
        return None
    try:
        result = float(function(*values))
    except (ArithmeticError, ValueError) as error:
        return Undefined.because(InputError(f"{name} has no value here: {error}"))
    if not math.isfinite(result):
        return Undefined.because(InputError(f"{name} overflows"))
    return result


def with_complement(
    name: str, values: Sequence[float | None], complements: Sequence[float | None]
) -> tuple[float | None, float | None]:
    """The operation's value and, if that is so near 1 as to hide it, 1 less the value.

    `complements` has the same for each argument.
    """
    value = apply(name, values)
    if value is None or isinstance(value, Undefined):
        return value, None
    if name == "ite":
        return value, complements[1 if values[0] else 2]
    known = [x for x in values if x is not None]
    if name == "sub" and len(known) == 2 and known[0] == 1 and complements[0] in (None, 0):
        value = value if complements[1] is None else complements[1]
        return value, known[1] if 0.999 <= value <= 1 else None
    if not 0.999 <= value <= 1:
        return value, None
    if complement := _form(name, len(known)).complement:
        return value, complement(*known)
    if name == "exp":
        return value, -math.expm1(min(0.0, known[0]))
    if name not in ("mul", "min", "max", "mean") or not all(0 <= x <= 1 for x in known):
        return value, None
    rests = [one_less(x) if y is None else y for x, y in zip(known, complements, strict=True)]
    if name == "mul":
        return value, -math.expm1(math.fsum(math.log1p(-x) for x in rests))
    return value, {"min": max(rests), "max": min(rests), "mean": sum(rests) / len(rests)}[name]


def _form(name: str, count: int) -> Operation:
    for form in OPERATIONS[name]:
        if count > 0 if form.arguments is None else count == len(form.arguments):
            return form
    counts = [
        "1 or more" if form.arguments is None else str(len(form.arguments))
        for form in OPERATIONS[name]
    ]
    noun = "argument" if counts == ["1"] else "arguments"
    raise InputError(f"{name} takes {' or '.join(counts)} {noun}, not {count}")
