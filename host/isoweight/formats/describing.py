"""A system's components and common causes in words, as their user stated them."""

from isoweight_models.laws.basic import Exponential, Fixed, Law, Weibull
from isoweight_models.laws.formula import Formula, Step
from isoweight_models.support.messages import abridged, counted
from isoweight_models.systems.design import CommonCause, Part
from isoweight_models.systems.lowering import parts_of
from isoweight_models.systems.system import System

_LONGEST = 400


def described(system: System) -> list[tuple[str, str]]:
    """Each component's name with its figures, and then each common-cause group's."""
    groups = system.design.groups if system.design else ()
    return [*((x.name, _part(x)) for x in parts_of(system)), *((x.name, _group(x)) for x in groups)]


def law_in_words(law: Law) -> str:
    match law:
        case Fixed():
            return f"q {law.q:.12g}" if law.p is None else f"p {law.p:.12g}"
        case Exponential(rate):
            return f"rate {rate:.7g} /h"
        case Weibull(shape, scale):
            return f"Weibull shape {shape:.12g}, scale {scale:.12g} h"
        case Formula(steps):
            return _formula(steps)
    return "a function of the time"


def _part(part: Part) -> str:
    words = [law_in_words(part.law)]
    if part.mttr is not None:
        words.append(f"MTTR {part.mttr:.7g} h")
    if (standby := part.standby) is not None:
        kind = {0.0: "cold", 1.0: "hot"}.get(standby.dormancy, "warm")
        words.append(f"{standby.active} active with {counted(standby.spares, f'{kind} spare')}")
        words += [f"dormancy {standby.dormancy:.12g}"] * (kind == "warm")
        words += [f"switching {standby.switching:.12g}"] * (standby.switching < 1)
    words += [f"coverage {part.coverage:.12g}"] * (part.coverage < 1)
    return ", ".join(words)


def _formula(steps: tuple[Step, ...]) -> str:
    """In Open-PSA's names, with t for the time. Shared parts repeat, so it may be cut short."""
    texts: list[str] = []
    for operation, arguments, value in steps:
        text = "t" if operation == "time" else f"{value:.12g}"
        if arguments:
            text = f"{operation}({', '.join(texts[i] for i in arguments)})"
        texts.append(text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…")
    return texts[-1]


def _group(group: CommonCause) -> str:
    factors = " ".join(f"{factor:.12g}" for factor in group.factors)
    return f"common cause of {abridged(group.members, 12)}; {group.model} {factors}"
