"""Notices of figures that are valid, but likelier a slip: the wrong unit, or p taken for q."""

from dataclasses import replace

from isoweight_models.laws.basic import Exponential, Fixed
from isoweight_models.support.messages import listed, quoted
from isoweight_models.systems.design import Part
from isoweight_models.systems.lowering import parts_of
from isoweight_models.systems.system import System

_ALL_BUT_CERTAIN = 0.9
_HASTY_RATE = 0.1
# A common cause takes a share of the probability, which is close to a share of the rate up to here.
_SMALL = 0.1


def implausible(system: System, time: float | None = None) -> list[str]:
    """`time` is the mission time, if it is not the system's own."""
    hours = system.time if time is None else time
    design = system.design
    parts = parts_of(system)
    notices = implausible_figures(parts, hours, system.notation)
    if slow := [x.name for x in parts if x.mttr and _rate(x) * x.mttr >= 1]:
        notices.append(f"{listed(slow)}: repair takes longer than failure does; check the units")
    if low := [part.name for part in parts if part.coverage < 0.5]:
        notices.append(
            f"{listed(low)}: most failures are uncovered; coverage is the share that is isolated"
        )
    laws = {part.name: part for part in parts} if design and hours else {}
    for group in design.groups if design and hours else ():
        law = laws[group.members[0]].whole()
        if law.timed and (q := law.probability(hours or 0)) > _SMALL:
            notices.append(
                f"the members of {quoted(group.name)} are down with probability {q:.2g}. The "
                "models of common cause are meant for small ones, and understate a larger one"
            )
    return notices


def implausible_figures(parts: list[Part], hours: float | None, notation: str = "") -> list[str]:
    return [*_certain(parts, hours), *_mostly_down(parts, notation)]


def reviewed_at(system: System, time: float) -> System:
    """With the notices for this mission time, in place of those for its own."""
    stale = implausible(system)
    kept = (notice for notice in system.notices if notice not in stale)
    return replace(system, notices=tuple(dict.fromkeys([*kept, *implausible(system, time)])))


def _rate(part: Part) -> float:
    return part.law.rate if isinstance(part.law, Exponential) else 0.0


def _certain(parts: list[Part], hours: float | None) -> list[str]:
    rated = [part for part in parts if _rate(part) and part.mttr is None]
    if hours is None:
        hasty = [part for part in rated if _rate(part) >= _HASTY_RATE]
    else:
        hasty = [part for part in rated if part.law.probability(hours) >= _ALL_BUT_CERTAIN]
    if not hasty:
        return []
    rate, when = _rate(hasty[0]), "a day" if hours is None else f"{hours:g} h"
    return [
        f"{listed([part.name for part in hasty])}: failure within {when} is all but certain, at "
        f"{rate:.3g} an hour (an MTBF of {1 / rate:.3g} h). If the figures are in another unit, "
        "such as FIT or years, say so"
    ]


def _mostly_down(parts: list[Part], notation: str) -> list[str]:
    failing = [part.law for part in parts if part.law != Fixed(0.0)]
    if len(failing) < (1 if notation == "network" else 2):
        return []
    if not all(isinstance(law, Fixed) and law.q > 0.5 for law in failing):
        return []
    return [
        f"every {'link' if notation == 'network' else 'component'} is less likely to work than to "
        "fail: if these figures are probabilities of working, call them p, not q"
    ]
