"""Systems made of subsystems, or judged by more than a count of failures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from isoweight_models.builders.basic import Basic, basic
from isoweight_models.builders.checks import distinct, whole, within
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Expr, all_of, any_of, at_least
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.support import limits

_PLAIN_RUN = 8
_MOST_STATES = 20_000


@dataclass(frozen=True, kw_only=True)
class Reserve(GLModel):
    """The top model of a sliding reserve. It reads the edges of `subsystems`, and the `spares`."""

    subsystems: tuple[Basic, ...] = field(repr=False)
    spares: tuple[Expr, ...] = field(repr=False)


def sliding_reserve(
    subsystems: Sequence[tuple[int, Sequence[Expr]]], spares: Sequence[Expr]
) -> Reserve:
    """Each subsystem tolerates so many failures by itself, and any spare stands in for any more.

    A minimal-loss K(m+1,n) loses one edge for each failure beyond m, which is one for each spare
    that its subsystem needs. So r spares suffice while no more than r of those edges and of the
    spares themselves are down.
    """
    if not subsystems:
        raise InputError("a sliding reserve needs a subsystem")
    for m, members in subsystems:
        distinct(members)
        whole(f"the number of failures tolerated among {len(members):,}", m, 0, len(members) - 1)
    distinct([*spares, *(member for _, members in subsystems for member in members)])
    size = sum((m + 1 + len(spares)) * len(members) for m, members in subsystems)
    within("m·n over the models of this sliding reserve", size, limits.BUILT_SIZE)
    models = tuple(basic(m + 1, members) for m, members in subsystems)
    top = basic(len(spares), [*(x for model in models for x in model.functions), *spares])
    return Reserve(top.edges, subsystems=models, spares=tuple(spares))


def consecutive(k: int, operands: Sequence[Expr], circular: bool = False) -> Expr:
    """Consecutive-k-out-of-n: true unless k neighbours in the line, or the circle, are false."""
    distinct(operands)
    n = len(operands)
    whole(f"the length of a fatal run among {n:,}", k, 1, n)
    within("n·log₂ k for consecutive failures", n * (k.bit_length() - 1), limits.BUILT_SIZE)
    line = [*operands, *operands[: k - 1]] if circular and k < n else list(operands)
    # Entry i is true while one of the `width` from i on works. Long runs double, to share parts.
    width = min(k, _PLAIN_RUN)
    runs = [any_of(line[i : i + width]) for i in range(len(line) - width + 1)]
    while width < k:
        step = min(width, k - width)
        runs = [x | y for x, y in zip(runs, runs[step:], strict=False)]
        width += step
    return all_of(runs)


def weighted(demand: int, performances: Sequence[tuple[Expr, int]]) -> Expr:
    """True while the performances of the true operands add up to the demand, or more."""
    distinct(operand for operand, _ in performances)
    for _, performance in performances:
        whole("a performance", performance, 1)
    whole("the demand", demand, 1, sum(performance for _, performance in performances))
    unit = math.gcd(*(performance for _, performance in performances))
    demand = -(-demand // unit)
    terms = [(operand, min(demand, performance // unit)) for operand, performance in performances]
    terms.sort(key=lambda term: -term[1])
    if terms[0][1] == terms[-1][1]:
        return at_least(-(-demand // terms[0][1]), (operand for operand, _ in terms))
    return _by_cases(demand, terms) or _by_digits(demand, terms)


def _by_cases(demand: int, terms: Sequence[tuple[Expr, int]]) -> Expr | None:
    """One expression for each demand that can be left after each operand, if they are few."""
    left = sum(weight for _, weight in terms)
    open_demands = [{demand}]
    states = 0
    for _, weight in terms[:-1]:
        left -= weight
        after = {need - got for need in open_demands[-1] for got in (0, weight)}
        open_demands.append({need for need in after if 0 < need <= left})
        states += len(open_demands[-1])
        if states > _MOST_STATES:
            return None
    met: dict[int, Expr] = {}
    for (operand, weight), needs in zip(reversed(terms), reversed(open_demands), strict=True):
        rest, met = met, {}
        for need in needs:
            helped = operand if need <= weight else operand & rest[need - weight]
            met[need] = helped | rest[need] if need in rest else helped
    return met[demand]


def _by_digits(demand: int, terms: Sequence[tuple[Expr, int]]) -> Expr:
    """Add the weights one binary digit at a time, with carries in unary, so without negation.

    A constant is added that rounds the demand up to a multiple of the highest digit. Then only the
    count in that digit has to be compared.
    """
    top = terms[0][1].bit_length() - 1
    size = len(terms) ** 2 * top // 4
    within("n²·log₂(greatest performance)/4 for this weighted system", size, limits.BUILT_SIZE)
    tare = -demand % (1 << top)
    column: list[Expr] = []
    for digit in range(top):
        column += [operand for operand, weight in terms if weight >> digit & 1]
        first = 2 - (tare >> digit & 1)
        column = [at_least(count, column) for count in range(first, len(column) + 1, 2)]
    column += [operand for operand, weight in terms if weight >> top]
    return at_least((demand + tare) >> top, column)
