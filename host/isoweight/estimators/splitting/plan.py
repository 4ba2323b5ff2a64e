"""Shares a problem's fatal masks out between its known cuts, tilted ladders and a general one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from isoweight.core.batch import Ladder, Partition, derive_seed
from isoweight.core.classes import Classes
from isoweight.core.problem import Problem
from isoweight.engine.planes import COLUMNS
from isoweight.engine.splitting import Subsystems, envelope_of
from isoweight.estimators.proofs import at_least_by_cuts
from isoweight.estimators.run import RunState
from isoweight.estimators.splitting import outline
from isoweight.estimators.splitting.ladder import LadderPlanner, Pilots
from isoweight.estimators.splitting.modes import ModeSearch
from isoweight.estimators.splitting.tilts import TiltPlanner
from isoweight.exact.likely_cuts import Cut

_WORTH_PEELING = math.log(0.003)
_SHORT = 12
"""Rungs of a general ladder that is as cheap as any other."""
_GENERAL_LEAP = 0.05
_CLUMP = 4.0
"""How many times its mode's weight a tilted ladder is taken to meet unseen, for each few rungs."""


@dataclass(frozen=True)
class Part:
    """Scores are in units of the plan's `risk`, and so are `guess` and `leap`."""

    ladder: Ladder
    guess: float
    leap: float
    """What one event that no population has met could add to the score of one block."""


@dataclass(frozen=True)
class Plan:
    """Nothing that was run to make it enters the result."""

    parts: tuple[Part, ...]
    risk: float
    doubt: float
    """What is added to the interval's upper end for modes that no part is known to hold."""


def plan(run: RunState, problem: Problem, known: list[Cut]) -> Plan:
    """The system must be down when every component that can fail has."""
    q, envelope = np.array(problem.q), envelope_of(problem.circuit)
    pilots = Pilots(run)
    general = LadderPlanner(pilots, Problem(envelope, problem.q)).plan(known)
    gates, of = outline.subsystems(envelope), outline.classes(envelope, q)
    subsystems, classes = Subsystems(problem.circuit, gates), Classes(q, of)

    run.begin("searching for ways to fail")
    log_risk, seed = general.log_risk, derive_seed(run.goal.seed, "modes")
    search = ModeSearch(subsystems, classes, log_risk, seed, run.tick)
    search.search(general.cuts, general.survivors)
    cuts = search.likeliest_cuts()
    run.prove(at_least_by_cuts(problem, cuts or general.cuts))
    surely = at_least_by_cuts(Problem(envelope, problem.q), cuts)
    log_cuts = math.log(surely) if surely else -math.inf
    log_risk = max(log_risk, log_cuts)

    run.begin("planning the splitting")
    tilts = TiltPlanner(pilots, subsystems, classes, log_risk)
    easy = general.ladder.rungs <= _SHORT or len(classes) == 1 or log_cuts > log_risk - 0.7
    tilts.plan(search.modes, general, only_lost=easy)
    log_risk = max(tilts.log_risk, math.log(1e-300))
    peeled = cuts if log_cuts > log_risk + _WORTH_PEELING and all(cuts) else []
    partition = Partition(
        tuple(tuple(sorted(cut)) for cut in peeled),
        of if tilts.ladders else (),
        tuple(gates) if tilts.ladders else (),
        tuple(x.tilt for x in tilts.ladders),
        tilts.log_limit,
    )

    def part(ladder: Ladder, log_guess: float, leap: float) -> Part:
        ladder = replace(ladder, blocks=1, log_scale=log_risk, partition=partition)
        return Part(ladder, math.exp(min(0.0, log_guess - log_risk)), leap)

    parts = [part(general.ladder, general.log_risk, _GENERAL_LEAP)]
    if peeled:
        total = float(np.logaddexp.reduce([np.log(q[list(cut)]).sum() for cut in peeled]))
        ladder = replace(general.ladder, start=(), steps=(), of_cuts=True)
        parts.append(part(ladder, log_cuts, math.exp(total - log_risk) / COLUMNS))
    for number, x in enumerate(tilts.ladders):
        heaviest = min(max(x.log_weight, x.log_risk), tilts.log_limit) - log_risk
        leap = _CLUMP * (1 + x.ladder.rungs / 4) * math.exp(heaviest) / COLUMNS
        if not x.ladder.rungs:
            leap /= math.exp(x.tilt.log_chance)
        parts.append(part(replace(x.ladder, part=number), x.log_risk, leap))
    return Plan(tuple(parts), math.exp(log_risk), tilts.doubt)
