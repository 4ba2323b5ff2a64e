"""How the parametric models of common cause share a member's probability among events."""

import math
from collections.abc import Iterator, Mapping

from isoweight_models.errors import InputError
from isoweight_models.laws.formula import Term, term
from isoweight_models.support import limits

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")

_ONE = Term(1.0)


def lowest_level(model: str, members: int) -> int:
    """The level of a model's first factor."""
    return {"beta-factor": members, "MGL": 2}.get(model, 1)


def shares(model: str, members: int, factors: Mapping[int, Term]) -> dict[int, Term]:
    """For each number of members that can fail together, one such event's part of Q.

    `factors` go by level, and Q is a member's whole probability.
    """
    found = {}
    count = 0
    for size, share in _shares(model, members, factors):
        if share.value != 0:
            found[size] = share
            count += math.comb(members, size)
        if count > limits.COMMON_CAUSE_EVENTS:
            raise InputError(
                "this group has more combinations of members than the limit of "
                f"{limits.COMMON_CAUSE_EVENTS:,}"
            )
    return found


def _shares(model: str, members: int, factors: Mapping[int, Term]) -> Iterator[tuple[int, Term]]:
    def each(size: int, *terms: Term) -> tuple[int, Term]:
        # A member is in this many events of the size.
        events = Term(float(min(math.comb(members - 1, size - 1), 10**300)))
        return size, term("div", term("mul", *terms), events)

    if model == "beta-factor":
        yield from [(1, term("sub", _ONE, factors[members])), (members, factors[members])]
    elif model == "MGL":
        reached = _ONE
        for size in range(1, max(factors) + 1):
            further = factors.get(size + 1, Term(0.0))
            yield each(size, reached, term("sub", _ONE, further))
            reached = term("mul", reached, further)
    elif model == "alpha-factor":
        weights = {size: term("mul", Term(float(size)), x) for size, x in factors.items()}
        mean = term("add", *weights.values())
        if mean.value == 0:
            raise InputError("the alpha factors are all 0")
        yield from (each(size, term("div", weight, mean)) for size, weight in weights.items())
    else:
        total = term("add", *factors.values()).value
        if total is not None and abs(total - 1) > 1e-4:
            raise InputError(f"the phi factors add up to {total:g}, not 1")
        yield from factors.items()
