"""`analyse`: exact if the packets fit in their budget, and sampled if not."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from isoweight.analyses.mission import Point, default_times, mission
from isoweight.analyses.time.quadrature import area
from isoweight.core.goal import (
    DEFAULT_CONFIDENCE,
    DEFAULT_MAX_SECONDS,
    DEFAULT_REL_ERROR,
    Goal,
    check_method,
)
from isoweight.core.result import Figure, Finding, Progress
from isoweight.estimators.run import RunState
from isoweight.formats.hierarchy_file import read_hierarchy
from isoweight.formats.loading import fixed_law
from isoweight.formats.plausibility import implausible_figures
from isoweight.formats.request import Request
from isoweight.formats.table import read_table
from isoweight.hierarchy.packets import packet_table
from isoweight.hierarchy.plan import MeshTooLarge, PacketBudget, PacketPlan, lives_of
from isoweight.hierarchy.result import Reach
from isoweight_models.errors import InputError, ToolError
from isoweight_models.support.messages import argument
from isoweight_models.systems.design import Part
from isoweight_models.systems.hierarchy import Hierarchy

DEFAULT_SAMPLES = 100_000

_BUDGETS = {
    "auto": PacketBudget(1 << 20, 1 << 30, 1 << 24),
    "exact": PacketBudget(1 << 24, 1 << 36, 1 << 26),
}
_MOST_TIMES = 10_000
_FOR_EVER = 1e308
_LEAST_SECONDS = 1.0


def load_hierarchy(
    path: str | os.PathLike[str],
    *,
    q: float | None = None,
    probabilities: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    extra_rows: bool = False,
) -> Hierarchy:
    """Read a hierarchy file.

    Args:
        path: The TOML file.
        q: The failure probability of each element that the file gives none.
        probabilities: A table of laws by name, which take the place of the file's.
        encoding: The files' encoding, if it is not UTF-8.
        extra_rows: Whether the table may have rows for elements that the hierarchy lacks.

    Returns:
        The network, ready for `analyse`.

    Raises:
        InputError: A file or an argument is wrong. The message has the file, line and cause.
    """
    request = Request(default=fixed_law(argument("q"), q), encoding=encoding, extra_rows=extra_rows)
    text = request.read(Path(path))
    if probabilities is not None:
        request.table = read_table(request.read(Path(probabilities)), request.notices, extra_rows)
    found = read_hierarchy(text, request)
    parts = [Part(element.name, element.law) for element in found.elements]
    notices = (*found.notices, *implausible_figures(parts, found.time))
    return replace(found, notices=notices, files=tuple(request.files.items()))


def analyse(
    hierarchy: Hierarchy,
    *,
    needs: int | None = None,
    time: float | None = None,
    curve: bool = False,
    times: Sequence[float] | None = None,
    packets: bool = False,
    method: str = "auto",
    samples: int = DEFAULT_SAMPLES,
    rel_error: float = DEFAULT_REL_ERROR,
    confidence: float = DEFAULT_CONFIDENCE,
    max_seconds: float = DEFAULT_MAX_SECONDS,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Reach:
    """The distribution of the number of leaves reached, and the risk of fewer than `needs`.

    The keywords from `samples` on matter only if the network has to be sampled.

    Args:
        hierarchy: The network.
        needs: The fewest leaves that will do. By default, the network's own figure, or all.
        time: The mission time in hours, in place of the network's own.
        curve: Add the risk over time, and the mean time to failure.
        times: The curve's times, in hours. Giving them implies `curve`.
        packets: Add the table of unmerged packets.
        method: "exact", "sampled", or "auto", which samples only what is too large to solve.
        samples: How many draws give the distribution.
        rel_error: The half-width of the risk's interval to aim for, over the risk.
        confidence: The probability that an interval holds the true value.
        max_seconds: The time limit.
        seed: The same seed gives the same draws.
        progress: Called a few times a second.

    Returns:
        The distribution, the risk, and what else was asked for.

    Raises:
        InputError: an argument is wrong.
        ToolError: `method` is "exact", and the network is too densely meshed for that.
    """
    check_method(method)
    run = RunState(Goal(rel_error, samples, max_seconds, confidence, seed), progress)
    needs, hours = hierarchy.needed(needs), hierarchy.hours(time)
    if times is not None:
        if not 0 < len(times) <= _MOST_TIMES:
            raise InputError(f"{argument('times')} takes from 1 to {_MOST_TIMES:,} times")
        curve, times = True, sorted({float(hierarchy.hours(x)) for x in times})
    if curve and not hierarchy.timed:
        raise InputError("there is no curve: no probability in this network depends on time")
    if time is not None and not hierarchy.timed:
        run.notices.append(
            f"no probability here depends on time, so {argument('time')} changes nothing"
        )
    table = packet_table(hierarchy, time=hours) if packets else ()
    plan = _plan(hierarchy, method, run)
    if plan is not None and not plan.loose:
        found = _solved(plan, needs, hours)
        if curve:
            mttf = _mean_life(hierarchy, plan, needs, run)
            times = times or default_times(hours, mttf, fine=True)
            risks = map(Figure.exactly, plan.odds(needs, times)[0].tolist())
            found |= {"mttf": mttf, "curve": tuple(map(Point, times, risks))}
    else:
        found = _sampled(hierarchy, plan, needs, hours, run, progress, curve, times)
    return Reach(
        model=hierarchy.name,
        elements=len(hierarchy.elements),
        leaves=hierarchy.leaves,
        needs=needs,
        time=hours if hierarchy.timed else None,
        confidence=confidence,
        seed=seed,
        seconds=run.seconds,
        notices=tuple(dict.fromkeys(run.notices)),
        packets=table,
        **found,
    )


def _plan(hierarchy: Hierarchy, method: str, run: RunState) -> PacketPlan | None:
    if method == "sampled":
        return None
    run.begin("routing packets")
    try:
        plan = PacketPlan(hierarchy, _BUDGETS[method], lenient=method == "auto")
    except MeshTooLarge as mesh:
        raise ToolError(
            f"no exact answer: {mesh} need too many packets. "
            f"Use {argument('method', 'auto')}, which samples such a network"
        ) from None
    if plan.loose:
        run.notices.append(
            f"{plan.too_large} need many packets, so this is sampled; "
            f"{argument('method', 'exact')} allows more"
        )
    return plan


def _solved(plan: PacketPlan, needs: int, hours: float) -> dict[str, Any]:
    distribution = plan.distribution(hours).clip(0, 1)
    down, up = (min(1.0, math.fsum(part)) for part in np.split(distribution, [needs]))
    return {
        "unreliability": down,
        "reliability": up,
        "interval": (down, down),
        "exact": True,
        "converged": True,
        "method": "packets" if plan.meshes else "polynomials",
        "tangles": plan.meshes,
        "mean": Figure.exactly(math.fsum(distribution * np.arange(len(distribution)))),
        "distribution": tuple(distribution.tolist()),
    }


def _mean_life(hierarchy: Hierarchy, plan: PacketPlan, needs: int, run: RunState) -> Figure | None:
    lives = lives_of([law for element in hierarchy.elements for law in element.laws])
    if lives is None:
        run.notices.append("no mean time to failure: it needs fixed, exponential or Weibull laws")
        return None
    if plan.odds(needs, [_FOR_EVER])[1][0]:
        run.notices.append(
            "the mean time to failure is infinite: elements that never age can keep the network up"
        )
        return Figure.exactly(math.inf)
    if not lives.ageing.any():
        return Figure.exactly(0.0)
    run.begin("integrating over time")
    return Figure.exactly(area(lambda t: plan.odds(needs, t.tolist())[1], *lives.log_span()))


def _sampled(
    hierarchy: Hierarchy,
    plan: PacketPlan | None,
    needs: int,
    hours: float,
    run: RunState,
    progress: Callable[[Progress], None] | None,
    curve: bool,
    times: Sequence[float] | None,
) -> dict[str, Any]:
    """Plain samples give the distribution. The risk may be far too small for them to see, so it
    comes from sampling the plan's relays or, failing that, from the estimators."""
    from isoweight.estimators.estimate import estimate
    from isoweight.hierarchy.relay_sampling import sample_relays
    from isoweight.hierarchy.sampling import mean_interval, sample_counts, share_intervals

    goal, system = run.goal, cache(partial(hierarchy.system, needs))
    samples = goal.samples or DEFAULT_SAMPLES
    run.begin("sampling the distribution")
    counts = sample_counts(hierarchy, hours, samples, goal.seed)
    shares = counts / samples
    settings: dict[str, Any] = {
        "method": "sampled",
        "rel_error": goal.rel_error,
        "confidence": goal.confidence,
        "seed": goal.seed,
        "progress": progress,
    }

    def seconds(shared_by: int) -> float:
        return max(_LEAST_SECONDS, run.seconds_left / shared_by)

    risk, method = Finding("none"), "sampled"
    if plan is not None:
        risk, method = sample_relays(plan, needs, hours, run, seconds(1 + curve)), "relays"
    if not goal.met_by(risk):
        time = hours if hierarchy.timed else None
        whole = estimate(system(), time=time, max_seconds=seconds(1 + curve), **settings)
        if np.ptp(whole.interval) <= np.ptp(risk.interval):
            risk, method = whole, "sampled"
            run.notices += whole.notices
    mean = float(shares @ np.arange(len(shares)))
    found = {
        "unreliability": risk.unreliability,
        "reliability": 1 - risk.unreliability,
        "interval": risk.interval,
        "exact": False,
        "converged": goal.met_by(risk),
        "method": method,
        "tangles": plan.meshes if plan and method == "relays" else 0,
        "samples": samples,
        "mean": Figure(mean, *mean_interval(counts, goal.confidence)),
        "distribution": tuple(shares.tolist()),
        "distribution_intervals": tuple(share_intervals(counts, samples, goal.confidence)),
    }
    if curve:
        life = mission(system(), times=times, time=hours, max_seconds=seconds(1), **settings)
        run.notices += life.notices
        converged = goal.met_by(risk) and life.converged
        found |= {"mttf": life.mttf, "curve": life.curve, "converged": converged}
    return found
