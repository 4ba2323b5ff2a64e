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
    """`arguments` is None for an operation that takes one or more of any size."""

    function: Callable[..., float]
    arguments: tuple[Argument, ...] | None = None


def _positive(name: str) -> Argument:
    return Argument(name, "above 0", lambda x: x > 0)


def _size(name: str) -> Argument:
    return Argument(name, "0 or more", lambda x: x >= 0)


def _chance(name: str) -> Argument:
    return Argument(name, "from 0 to 1", lambda x: 0 <= x <= 1)


def _subtract(*values: float) -> float:
    # In decimal, so that 1 − 0.999999999999 is the 1e-12 that its author meant.
    return float(reduce(Context(prec=60).subtract, (Decimal(repr(x)) for x in values)))


def _repairable(on_demand: float, rate: float, repair: float, hours: float) -> float:
    total = rate + repair
    settled = -math.expm1(-total * hours) * rate / total if total else 0
    return min(1.0, settled + on_demand * math.exp(-total * hours))


def _weibull(scale: float, shape: float, shift: float, hours: float) -> float:
    try:
        return -math.expm1(-((max(0, hours - shift) / scale) ** shape))
    except OverflowError:
        return 1.0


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
    "exponential": [Operation(lambda rate, hours: -math.expm1(-rate * hours), (_RATE, _TIME))],
    "GLM": [Operation(_repairable, (_chance("probability on demand"), _RATE, _REPAIR, _TIME))],
    "Weibull": [
        Operation(_weibull, (_positive("scale"), _positive("shape"), _size("time shift"), _TIME))
    ],
    "periodic-test": [
        Operation(periodic_test.instant_repair, (_RATE, *_SCHEDULE, _TIME)),
        Operation(periodic_test.instant_test, (_RATE, _REPAIR, *_SCHEDULE, _TIME)),
        Operation(
            periodic_test.complete,
            (
                *(_RATE, _size("failure rate under test"), _REPAIR, *_SCHEDULE),
                *(_chance("probability of failure at a test"), _size("test duration")),
                Argument("availability under test", "0 or 1", lambda x: x in (0, 1)),
                *(_chance("test coverage"), _chance("probability of a bad restart"), _TIME),
            ),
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
    function, arguments = _form(name, len(values))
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
