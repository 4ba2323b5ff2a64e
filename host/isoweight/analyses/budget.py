"""The error of an unreliability, by cause: sampling, uncertain inputs, and rounding."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Unpack

import numpy as np

from isoweight.analyses.outcome import Outcome, within
from isoweight.analyses.solver import Settings, Solver
from isoweight.analyses.time.ageing import Lives
from isoweight.core.result import Figure
from isoweight.core.strata import Floats
from isoweight.formats.known_states import Names, chosen, without
from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import failed as has_failed
from isoweight_models.logic.circuit import working
from isoweight_models.support.messages import argument, quoted
from isoweight_models.systems.members import at_other_rates, with_their_events
from isoweight_models.systems.system import System

Uncertainty = str | Mapping[str, str]
"""For every component, or by name or pattern with "" for all: "20%" either way, or "x3"."""

_ROUNDING = 2.0**-53
_MOST_TWO_WAY = 8
_STATEMENT = re.compile(r"\s*(?:(?:±|\+-|\+/-)?\s*(?P<percent>.+?)\s*%|[x×*](?P<factor>.+))\s*")


@dataclass(frozen=True)
class Effect:
    """The least and the most that the unreliability can be, within what was `stated`.

    Where only a bound on one was found, it has no value, and lies between that and the answer.
    """

    components: str
    stated: str
    least: Figure
    most: Figure


@dataclass(frozen=True, kw_only=True)
class Budget(Outcome):
    """The error by cause. It also has the attributes of every `Outcome`.

    Attributes:
        unreliability: Its interval is the sampling error.
        inputs: The effect of all the `effects` together. None if no uncertainty was stated.
        effects: One for each statement of uncertainty.
        rounding: A bound on the rounding error, as a share of the unreliability.
        total: The unreliability, with an interval that allows for all three causes.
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

    Args:
        system: The model.
        uncertainty: How far a component's rate may be out, or its probability if that is fixed:
            "20%" or "x3" for all, or a mapping from names or patterns, with "" for all. Where
            statements overlap, the later one holds.
        time: The mission time in hours, in place of the model's.
        failed: Names or patterns of components that are down from the start.
        **settings: The keywords that every analysis takes; see `isoweight.study`.

    Returns:
        The error from each cause, and from all together.

    Raises:
        InputError: an argument is wrong.
        ToolError: `method` is "exact", and there is no exact answer.
        Interrupted: Ctrl-C ended the sampling. Its `result` is what had been found.
    """
    left, down = without(system, failed)
    statements = {"": uncertainty} if isinstance(uncertainty, str) else dict(uncertainty or {})
    place = {component.name: i for i, component in enumerate(left.components)}
    owner, factors = np.full(len(place), -1), np.ones((len(place), 2))
    sizes = []
    for number, (names, stated) in enumerate(statements.items()):
        named = chosen(system, names, argument("uncertainty")) if names else place
        members = [place[name] for name in with_their_events(left, named) if name in place]
        owner[members], factors[members] = number, _factors(stated)
        sizes.append(len(members))
    q, p = map(np.array, left.tails(time))
    ends = _scaled(left, time, factors)
    scopes = [owner == number for number in range(len(statements))]
    labels = [
        (_subject(names, overridden=scope.sum() < size), str(stated))
        for (names, stated), scope, size in zip(statements.items(), scopes, sizes, strict=True)
    ]
    scopes += [owner >= 0] * (len(scopes) > 1)
    boxes = [np.where(x[:, None], ends, np.array([q, p])[:, :, None]) for x in scopes]
    with Solver(left, time, **settings) as solver:
        main = solver.finding(q, p, share=0.8 if boxes else 1.0)
        risk = main.figure
        ranges, found = _ranges(solver, risk, boxes)
    labels += [("together", "")] * (len(labels) > 1)
    effects = [Effect(*label, *both) for label, both in zip(labels, ranges, strict=True)]
    inputs = effects[-1] if effects else None
    rounding = _rounding(solver, risk)
    low = min(risk.low, inputs.least.low) if inputs else risk.low
    high = max(risk.high, inputs.most.high) if inputs else risk.high
    outcome = Budget(
        unreliability=risk,
        inputs=inputs,
        effects=tuple(effects[: len(statements)]),
        rounding=rounding,
        total=Figure(risk.value, low * (1 - rounding), min(1.0, high * (1 + rounding))),
        **solver.record(
            system,
            time,
            down,
            bounds=main.bounds,
            exact=all(x.exact for x in (risk, *found)),
            converged=all(within(x, solver.rel_error) for x in (risk, *found)),
        ),
    )
    return solver.finished(outcome)


def _subject(names: str, overridden: bool) -> str:
    if not names:
        return "the rest" if overridden else "all"
    return f"the rest of {names}" if overridden else names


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
        f"{argument('uncertainty')}: {quoted(str(stated))} is neither a percentage up to 100, as "
        "in 20%, "
        "nor a factor of 1 or more, as in x3"
    )


def _scaled(system: System, time: float | None, factors: Floats) -> Floats:
    """[down or up, component, end]. A timed law's cumulative hazard is scaled, as its rate is."""
    q, p = map(np.array, system.tails(time))
    hours = np.float64((system.time if time is None else time) or 0)
    timed = np.array([component.law.timed for component in system.components], bool)[:, None]
    with np.errstate(all="ignore"):
        hazards = np.where(q < 0.5, -np.log1p(-q), -np.log(p))
        for i, component in enumerate(system.components):
            if row := Lives.row(component.law):  # even p may have been rounded to 0
                hazards[i] = (hours / row[2]) ** row[1]
        hazards = np.where(factors > 0, hazards[:, None] * factors, 0.0)
    fixed = np.minimum(1.0, q[:, None] * factors)
    ends = np.where(timed, [-np.expm1(-hazards), np.exp(-hazards)], [fixed, 1 - fixed])
    if system.design is not None:
        names = [component.name for component in system.components]
        for factor in set(factors.flat) - {1.0}:
            found = at_other_rates(system, float(factor), float(hours))
            for i, end in np.argwhere(factors == factor):
                ends[:, i, end] = found[names[i]]
    return np.where(factors == 1, np.array([q, p])[:, :, None], ends)


def _ranges(
    solver: Solver, risk: Figure, boxes: list[Floats]
) -> tuple[list[tuple[Figure, Figure]], list[Figure]]:
    """The least and greatest unreliability in each box of probabilities, and all that was tried.

    U is linear in each probability, so both are at corners. The wiring says which end of a range
    is worse, except for a component that acts both ways. A few of those are tried at both ends.
    Otherwise every mask is given the worst chance that it has anywhere in the box: a safe bound.
    """
    harmful = solver.system.circuit.harmful
    sides = [(has_failed(i), working(i)) for i in range(len(solver.system.components))]
    harms, helps = np.isin(sides, list(harmful)).reshape(-1, 2).T
    columns: list[Floats] = []
    plans = []
    most = _MOST_TWO_WAY if solver.solved else 0
    for box in boxes:
        low, high = box[:, :, 0], box[:, :, 1]
        two_way = np.flatnonzero(harms & helps & (low != high).any(axis=0))
        for pick, harming, helping in ((min, low, high), (max, high, low)):
            corner, start, scale = np.where(harms, harming, helping), len(columns), None
            if len(two_way) <= most:
                pairs = zip(low.T[two_way], high.T[two_way], strict=True)
                choices = [np.reshape(x, (-1, 2)).T for x in product(*pairs)]
            else:
                worst = np.array([harming[0, two_way], helping[1, two_way]])
                scale = float(worst.sum(axis=0).prod())
                choices = [worst / np.maximum(worst.sum(axis=0), 1e-300)]
                solver.run.notices.append(
                    f"{len(two_way):,} uncertain components can both harm and help, "
                    "so the range of the inputs' effect is safe but wider than it need be"
                )
            for choice in choices:
                corner[:, two_way] = choice
                columns.append(corner.clip(0, 1))
            plans.append((pick, slice(start, len(columns)), scale))
    found = []
    if columns:
        down, up = np.stack(columns, axis=2)
        found = solver.unreliabilities(down, up)
    ends = []
    for pick, some, scale in plans:
        end = pick(found[some])
        if scale is not None and pick is min:
            end = Figure(math.nan, min(end.low * scale, risk.high), risk.high)
        elif scale is not None:
            end = Figure(math.nan, risk.low, max(min(1.0, end.high * scale), risk.low))
        ends.append(Figure.exactly(end.low) if end.exact else end)
    return list(zip(ends[::2], ends[1::2], strict=True)), found


def _rounding(solver: Solver, risk: Figure) -> float:
    """Nothing is subtracted, so the errors of a term's roundings add up, and terms don't cancel."""
    if solver.solved:
        return math.expm1(solver.modules.roundings() * _ROUNDING)
    # Masses are kept in logarithms, one step a component, and then every sample joins a sum.
    depth = 1 - math.log(max(risk.low, 1e-300))
    return _ROUNDING * (4 * len(solver.system.components) * depth + solver.run.samples)
