"""Which components matter: importance measures, and the most probable fatal patterns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from isoweight.analyses.cuts.min_cuts import Pattern, likeliest
from isoweight.analyses.outcome import Outcome
from isoweight.analyses.solver import Settings, Solver
from isoweight.core.problem import Problem
from isoweight.core.result import Figure, Finding
from isoweight.core.strata import Floats
from isoweight.exact.influence import Influence, influences
from isoweight.formats.known_states import Names, chosen
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

_MOST_PATTERNS = 10_000
# A sampled share this close to 1 is 1, but for rounding.
_WHOLE = 1e-12


@dataclass(frozen=True)
class Measures:
    """With U the unreliability, and U₁ and U₀ what it is if this component is down, and up."""

    name: str
    q: float
    birnbaum: Figure
    """U₁ − U₀"""
    criticality: Figure
    """(U − U₀) / U: the share of the risk that goes if the component never fails."""
    achievement_worth: Figure
    """U₁ / U"""
    reduction_worth: Figure
    """U / U₀"""


@dataclass(frozen=True, kw_only=True)
class Importance(Outcome):
    """Which components matter. It also has the attributes of every `Outcome`.

    Attributes:
        unreliability: The system's.
        measures: Every component's, the most critical first.
        patterns: Minimal cuts, the most probable first.
        proved: So many of the first `patterns` are known to be the most probable that there are.
    """

    unreliability: Figure
    measures: tuple[Measures, ...]
    patterns: tuple[Pattern, ...]
    proved: int


def importance(
    system: System,
    *,
    time: float | None = None,
    patterns: int = 10,
    failed: Names = (),
    **settings: Unpack[Settings],
) -> Importance:
    """Each component's importance, and so many of the most probable fatal `patterns`.

    Args:
        system: The model.
        time: The mission time in hours, in place of the model's.
        patterns: How many minimal cuts to list.
        failed: Components that are already down. They stay in the list, where their worths say
            which to repair first.
        **settings: The keywords that every analysis takes; see `isoweight.study`.

    Returns:
        The measures, the most critical component first, and the patterns.

    Raises:
        InputError: an argument is wrong.
        ToolError: `method` is "exact", and there is no exact answer.
        Interrupted: Ctrl-C ended the sampling. Its `result` is what had been found.
    """
    down = chosen(system, failed, argument("failed"))
    with Solver(system, time, **settings) as solver:
        return solver.finished(rank(solver, time, patterns, down))


def rank(solver: Solver, time: float | None, patterns: int, failed: tuple[str, ...]) -> Importance:
    if not 0 <= patterns <= _MOST_PATTERNS:
        raise InputError(
            f"{argument('patterns')} must be from 0 to {_MOST_PATTERNS:,}, not {patterns}"
        )
    names = [component.name for component in solver.system.components]
    q, p = map(np.array, solver.system.tails(time))
    down = np.isin(names, failed)
    q[down], p[down] = 1.0, 0.0
    # The rest of the time goes to fatal masks, which improve this too.
    risk = solver.finding(q, p, share=0.5)
    # Where masks must be sampled, they have the first call on the time.
    cuts = likeliest(solver, q, patterns) if solver.solved else None
    converged = True
    if solver.solved:
        rows = _exact(solver, q, p, risk.unreliability)
    elif bounded := _bounded(solver, q, p):
        risk, rows = bounded
    else:
        risk, rows, converged = _sampled(solver, q, p, risk)
    listed, proved = cuts or likeliest(solver, q, patterns)
    total = risk.figure
    if total.high == 0:
        solver.run.notices.append("the system cannot fail, so ratios to its risk are undefined")
    measures = [
        Measures(name, x, *row) for name, x, row in zip(names, q.tolist(), rows, strict=True)
    ]
    measures.sort(key=_urgency)
    return Importance(
        unreliability=total,
        measures=tuple(measures),
        patterns=listed,
        proved=proved,
        **solver.record(
            solver.system,
            time,
            failed,
            bounds=risk.bounds,
            exact=solver.solved,
            converged=converged,
        ),
    )


def _urgency(row: Measures) -> tuple[float, ...]:
    """Equal components differ by rounding alone, which is not to shuffle them."""
    values = row.criticality.value, row.birnbaum.value
    return tuple(0.0 if math.isnan(x) else -float(f"{x:.9e}") for x in values)


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.copysign(math.inf, above) if above else math.nan


def _exact(solver: Solver, q: Floats, p: Floats, risk: float) -> list[tuple[Figure, ...]]:
    solver.run.begin("differentiating")
    found = influences(solver.modules, q, [solver.modules.top], solver.pulse, p)
    rows = []
    for i, chance in enumerate(q.tolist()):
        down, up, slope = found[i][1] if i in found else Influence(risk, risk, 0.0)
        criticality = min(_ratio(slope * chance, risk), 1.0) if up or not risk else 1.0
        values = slope, criticality, _ratio(down, risk), _ratio(risk, up)
        rows.append(tuple(map(Figure.exactly, values)))
    return rows


def _bounded(
    solver: Solver, q: Floats, p: Floats
) -> tuple[Finding, list[tuple[Figure, ...]]] | None:
    if solver.method != "auto" or solver.supply.choice.device:
        return None
    from isoweight.analyses.bounded_importance import bounded_measures

    with solver.sharing(0.5), solver.until_stopped():
        return bounded_measures(solver, q, p)
    return None


def _sampled(
    solver: Solver, q: Floats, p: Floats, risk: Finding
) -> tuple[Finding, list[tuple[Figure, ...]], bool]:
    """Sample the slope of each solved module, and multiply by a component's exact slope in it."""
    from isoweight.analyses.sampling.collapsed import slopes_through
    from isoweight.analyses.sampling.criticality import sample_slopes

    inside: Mapping[int, tuple[int, Influence]]
    if solver.supply.choice.device:
        problem = Problem(solver.system.circuit, tuple(q.tolist()), tuple(p.tolist()))
        sides = [2 * i for i in range(len(q))]
        inside = {i: (i, Influence(1.0, 0.0, 1.0)) for i in range(len(q))}
    else:
        problem, sides = solver.modules.outline(q.tolist(), p.tolist())
        inside = influences(solver.modules, q, [side >> 1 for side in sides], solver.pulse, p)
    if collapse := solver.part_on_device(problem):
        slopes = slopes_through(solver, collapse, problem)
    else:
        slopes = sample_slopes(solver, problem, risk)
    place = {side >> 1: (j, -1 if side & 1 else 1) for j, side in enumerate(sides)}
    most = _ratio(1, slopes.unreliability.interval[0])
    rows: list[tuple[Figure, ...]] = []
    for i, chance in enumerate(q.tolist()):
        slope = relative = Figure.exactly(0.0)
        if i in inside:
            unit, influence = inside[i]
            j, sign = place[unit]
            slope = _times(slopes.absolute[j], sign * influence.slope)
            relative = _times(slopes.relative[j], sign * influence.slope)
        share = Figure(*(1.0 if x > 1 - _WHOLE else x for x in _times(relative, chance)))
        raised = (float(np.clip(1 + x, 0, most)) for x in _times(relative, p[i]))
        rows.append((slope, share, Figure(*raised), Figure(*(_ratio(1, 1 - x) for x in share))))
    return slopes.unreliability, rows, slopes.converged


def _times(figure: Figure, factor: float) -> Figure:
    if not factor:
        return Figure.exactly(0.0)
    low, high = sorted((figure.low * factor, figure.high * factor))
    return Figure(figure.value * factor, low, high)
