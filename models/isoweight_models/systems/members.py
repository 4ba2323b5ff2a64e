"""Questions about the user's own components, in a system that was lowered to independent inputs.

A component is down if its own input is, or its uncovered failure, or a common cause that it shares.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from isoweight_models.laws.basic import Exponential, Fixed, Law, tails
from isoweight_models.logic.structure import Structure
from isoweight_models.systems.design import Event
from isoweight_models.systems.lowering import lowered, with_events
from isoweight_models.systems.system import System

Chances = Mapping[str, tuple[float, float]]
"""For each input, the probability of being down and that of being up."""


def events_of(system: System) -> dict[str, Event]:
    """Those that are still inputs: a known failure takes its uncovered one with it."""
    events = system.design.events if system.design else {}
    return {x.name: events[x.name] for x in system.components if x.name in events}


def with_their_events(system: System, names: Collection[str]) -> set[str]:
    """These components, and every event that takes one of them down."""
    given = set(names)
    return given | {
        x for x, event in events_of(system).items() if given.intersection(event.members)
    }


def on_inputs(structure: Structure, system: System) -> Structure:
    """A condition on the components, as one on the inputs. No event is fatal by itself."""
    events = {name: Event(event.members) for name, event in events_of(system).items()}
    return with_events(structure, events) if events else structure


def chances(system: System, time: float | None) -> dict[str, tuple[float, float]]:
    names = (component.name for component in system.components)
    return dict(zip(names, zip(*system.tails(time), strict=True), strict=True))


def each_down(system: System, time: float | None) -> dict[str, float]:
    """Each input's probability of being down, with a component's events counted in its own."""
    found = chances(system, time)
    for name, event in events_of(system).items():
        for member in filter(found.__contains__, event.members):
            found[member] = _either(found[member], found[name])
    return {name: q for name, (q, _) in found.items()}


def _either(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    return one[0] + one[1] * other[0], one[1] * other[1]


def all_down(
    names: Collection[str], inputs: Chances, events: Mapping[str, Event], exactly: bool
) -> float:
    """The probability that all of these are down and, if `exactly`, that no other component is."""
    own = {name: inputs[name] for name in names if name not in events}
    certain = {x for name in names if name in events for x in events[name].members}
    others = [x for x in inputs if x not in events and x not in own] if exactly else []
    if not certain.isdisjoint(others):
        return 0.0
    factor = math.prod(inputs[x][0] for x in names if x in events)
    factor *= math.prod(inputs[x][1] for x in others)
    struck = {frozenset(certain.intersection(own)): 1.0}
    for name, event in events.items():
        hit = frozenset(own.keys() & event.members)
        if name in names or name not in inputs:
            continue
        if exactly and len(hit) < len(event.members):
            factor *= inputs[name][1]
        elif len(hit) == 1:
            own.update((member, _either(own[member], inputs[name])) for member in hit)
        elif hit:
            before, struck = struck, defaultdict(float)
            for members, chance in before.items():
                struck[members | hit] += chance * inputs[name][0]
                struck[members] += chance * inputs[name][1]
    return factor * math.fsum(
        chance * math.prod(q for name, (q, _) in own.items() if name not in members)
        for members, chance in struck.items()
    )


def at_other_rates(system: System, factor: float, hours: float) -> dict[str, tuple[float, float]]:
    """The chances of the inputs, if every component failed `factor` times as often.

    With spares or repair, that is not the same as to scale the probability of each input.
    """
    assert system.design is not None
    parts = [replace(x, law=_scaled(x.law, factor, hours)) for x in system.design.parts]
    return chances(lowered("", parts, system.design.groups, system.design.structure), hours)


def _scaled(law: Law, factor: float, hours: float) -> Law:
    if isinstance(law, Exponential):
        return Exponential(law.rate * factor)
    if not (law.timed and factor):
        return Fixed(min(1.0, law.probability(hours) * factor))
    q, p = tails(law, hours)
    log_up = math.log1p(-q) if q < 0.5 else math.log(p) if p else -math.inf
    return Fixed(-math.expm1(factor * log_up), math.exp(factor * log_up))
