"""Proved bounds on every component's importance, from two solved systems that enclose the real one.

Whatever is held fixed, the real unreliability lies between theirs. So each measure has ends.
"""

import math

from isoweight.analyses.outcome import within
from isoweight.analyses.solver import Solver
from isoweight.core.result import ROUNDING, Figure, Finding
from isoweight.core.strata import Floats
from isoweight.estimators.narrowing import proved
from isoweight.estimators.routes import bracket
from isoweight.exact.exact import Decomposition
from isoweight.exact.influence import Influence, influences
from isoweight.exact.networks.subsets import Imprecise

_FINER = 1e-5
"""Than `rel_error`: the gap to aim for, so that minor components get values too."""
_AS_GOOD_AS_A_VALUE = 0.05


def bounded_measures(
    solver: Solver, q: Floats, p: Floats
) -> tuple[Finding, list[tuple[Figure, ...]]] | None:
    """U, and each component's Birnbaum importance, criticality, and two worths.

    None unless U is known to `rel_error`, and each criticality to that share of the greatest.
    """
    run, aim = solver.run, solver.rel_error
    systems = bracket(run, solver.modules, q, p, _FINER * aim)
    if systems is None:
        return None
    run.begin("differentiating")

    def solved(system: Decomposition) -> tuple[float, list[Influence]]:
        risk = float(system.unreliability(q[:, None], p[:, None], run.tick)[0])
        found = influences(system, q, [system.top], run.tick, p)
        return risk, [
            found[i][1] if i in found else Influence(risk, risk, 0.0) for i in range(len(q))
        ]

    try:
        least, below = solved(systems[0])
        most, above = (least, below) if systems[1] is systems[0] else solved(systems[1])
    except Imprecise:
        return None
    risk = proved("sweep", least, max(0.0, most - least))
    if not least or risk.rel_error > aim:
        return None
    least, most = least * (1 - ROUNDING), most * (1 + ROUNDING)
    floor = 0.0 if solver.system.circuit.monotone else -1.0
    rows: list[tuple[Figure, ...]] = []
    for chance, lower, upper in zip(q.tolist(), below, above, strict=True):
        down = lower.if_true * (1 - ROUNDING), upper.if_true * (1 + ROUNDING)
        up = lower.if_false * (1 - ROUNDING), upper.if_false * (1 + ROUNDING)
        slope = max(floor, down[0] - up[1]), min(1.0, down[1] - up[0])
        shares = [min(1.0, chance * x / total) for x in slope for total in (least, most)]
        spared = (total / x if x else math.inf for total, x in ((least, up[1]), (most, up[0])))
        ends = slope, (min(shares), max(shares)), (down[0] / most, down[1] / least), spared
        rows.append(tuple(_between(*pair) for pair in ends))
    greatest = max(row[1].low for row in rows)
    if any(row[1].high - row[1].low > 2 * aim * greatest for row in rows):
        return None
    return risk, rows


def _between(low: float, high: float) -> Figure:
    """Ends that are far apart give no value."""
    middle = (low + high) / 2
    close = within(Figure(abs(middle), low, high), _AS_GOOD_AS_A_VALUE)
    return Figure(middle if close and (low == high or high < math.inf) else math.nan, low, high)
