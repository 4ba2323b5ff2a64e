"""The error of an unreliability, by cause: sampling, uncertain inputs, and rounding."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Unpack

import numpy as np

from isoweight.analyses.failed import Names, chosen, without
from isoweight.analyses.outcome import Outcome, within
from isoweight.analyses.solver import Settings, Solver
from isoweight.report.document import Figure
from isoweight.strata import Floats
from isoweight_models.circuit import failed as has_failed
from isoweight_models.circuit import working
from isoweight_models.errors import InputError
from isoweight_models.spelling import quoted
from isoweight_models.system import System

Uncertainty = str | Mapping[str, str]
"""For every component, or by name or pattern with "" for all: "20%" either way, or "x3"."""

_ROUNDING = 2.0**-53
_MOST_TWO_WAY = 8
_STATEMENT = re.compile(r"\s*(?:(?:±|\+-|\+/-)?\s*(?P<percent>.+?)\s*%|[x×*](?P<factor>.+))\s*")


@dataclass(frozen=True)
class Effect:
    """The least and the most that the unreliability can be, within what was `stated`."""

    components: str
    stated: str
    least: Figure
    most: Figure


@dataclass(frozen=True, kw_only=True)
class Budget(Outcome):
    """The interval of `unreliability` is its sampling error, and `rounding` bounds a share of it.

    `inputs` is the effect of all the `effects` together. `total` allows for all three causes.
    """

    unreliability: Figure
    inputs: Effect | None
    effects: tuple[Effect, ...]
    rounding: float
    total: Figure


def budget(
    system: System,
    *,
    uncertainty: Uncertainty | None = None,
    time: float | None = None,
    failed: Names = (),
    **settings: Unpack[Settings],
) -> Budget:
    """How far the unreliability can be from the truth, and why.

    An `uncertainty` applies to a component's rate, or to its probability if that is fixed. Where
    statements overlap, the later one holds.
    """
    left, down = without(system, failed)
    statements = {"": uncertainty} if isinstance(uncertainty, str) else dict(uncertainty or {})
    place = {component.name: i for i, component in enumerate(left.components)}
    owner, factors = np.full(len(place), -1), np.ones((len(place), 2))
    for number, (names, stated) in enumerate(statements.items()):
        named = chosen(system, names, "--uncertainty") if names else place
        members = [place[name] for name in named if name in place]
        owner[members], factors[members] = number, _factors(stated)
    solver = Solver(left, **settings)
    q = np.array(left.probabilities(time))
    risk = solver.unreliability(q)
    ends = _scaled(left, q, factors)
    scopes = [owner == number for number in range(len(statements))]
    scopes += [owner >= 0] * (len(scopes) > 1)
    labels = [(names or "all", str(stated)) for names, stated in statements.items()]
    ranges = _ranges(solver, [np.where(x[:, None], ends, q[:, None]) for x in scopes])
    labels += [("together", "")] * (len(labels) > 1)
    effects = [Effect(*label, *both) for label, both in zip(labels, ranges, strict=True)]
    inputs = effects[-1] if effects else None
    rounding = _rounding(solver, risk)
    low = min(risk.low, inputs.least.low) if inputs else risk.low
    high = max(risk.high, inputs.most.high) if inputs else risk.high
    found = [risk, *(x for both in ranges for x in both)]
    return Budget(
        unreliability=risk,
        inputs=inputs,
        effects=tuple(effects[: len(statements)]),
        rounding=rounding,
        total=Figure(risk.value, low * (1 - rounding), min(1.0, high * (1 + rounding))),
        **solver.record(
            system,
            time,
            down,
            exact=all(x.exact for x in found),
            converged=all(within(x, solver.rel_error) for x in found),
        ),
    )


def _factors(stated: str) -> tuple[float, float]:
    match = _STATEMENT.fullmatch(str(stated))
    try:
        size = float(match["percent"] or match["factor"]) if match else math.nan
    except ValueError:
        size = math.nan
    if match and match["percent"] and 0 <= size <= 100:
        return 1 - size / 100, 1 + size / 100
    if match and match["factor"] and 1 <= size < math.inf:
        return 1 / size, size
    raise InputError(
        f"--uncertainty: {quoted(str(stated))} is neither a percentage up to 100, as in 20%, "
        "nor a factor of 1 or more, as in x3"
    )


def _scaled(system: System, q: Floats, factors: Floats) -> Floats:
    """[component, end]. A timed law's cumulative hazard is scaled, which is to scale its rate."""
    timed = np.array([component.law.timed for component in system.components], bool)[:, None]
    with np.errstate(all="ignore"):
        aged = np.where(factors > 0, -np.expm1(np.log1p(-q)[:, None] * factors), 0.0)
    ends = np.where(timed, aged, np.minimum(1.0, q[:, None] * factors))
    return np.where(factors == 1, q[:, None], ends)


def _ranges(solver: Solver, boxes: list[Floats]) -> list[tuple[Figure, Figure]]:
    """The least and greatest unreliability in each box of probabilities.

    U is linear in each probability, so both are at corners. The wiring says which end of a range
    is worse, except for a component that acts both ways. A few of those are tried at both ends.
    Otherwise every mask is given the worst chance that it has anywhere in the box: a safe bound.
    """
    harmful = solver.system.circuit.harmful
    sides = [(has_failed(i), working(i)) for i in range(len(solver.system.components))]
    harms, helps = np.isin(sides, list(harmful)).reshape(-1, 2).T
    columns: list[Floats] = []
    plans = []
    for low, high in (box.T for box in boxes):
        two_way = np.flatnonzero(harms & helps & (low < high))
        for pick, harming, helping in ((min, low, high), (max, high, low)):
            corner, start, scale = np.where(harms, harming, helping), len(columns), 1.0
            if solver.modules.solved and len(two_way) <= _MOST_TWO_WAY:
                choices = list(product(*zip(low[two_way], high[two_way], strict=True)))
            else:
                totals = (harming + 1 - helping)[two_way]
                scale = float(totals.prod())
                choices = [tuple(harming[two_way] / np.maximum(totals, 1e-300))]
                if len(two_way):
                    solver.run.notices.append(
                        f"{len(two_way):,} uncertain components can both harm and help, "
                        "so the range of the inputs' effect is safe but wider than it need be"
                    )
            for choice in choices:
                corner[two_way] = choice
                columns.append(corner.clip(0, 1))
            plans.append((pick, slice(start, len(columns)), scale))
    found = solver.unreliabilities(np.array(columns).T) if columns else []
    ends = [
        Figure(*(min(x * scale, 1.0) for x in pick(found[some]))) for pick, some, scale in plans
    ]
    return list(zip(ends[::2], ends[1::2], strict=True))


def _rounding(solver: Solver, risk: Figure) -> float:
    """Nothing is subtracted, so the errors of a term's roundings add up, and terms don't cancel."""
    if solver.modules.solved:
        return math.expm1(solver.modules.roundings() * _ROUNDING)
    # Masses are kept in logarithms, one step a component, and then every sample joins a sum.
    depth = 1 - math.log(max(risk.low, 1e-300))
    return _ROUNDING * (4 * len(solver.system.components) * depth + solver.run.samples)
