"""A system's components and common causes in words, as their user stated them."""

from isoweight_models.laws.basic import Exponential, Fixed, Weibull
from isoweight_models.support.messages import abridged, counted
from isoweight_models.systems.design import CommonCause, Part
from isoweight_models.systems.lowering import parts_of
from isoweight_models.systems.system import System


def described(system: System) -> list[tuple[str, str]]:
    """Each component's name with its figures, and then each common-cause group's."""
    groups = system.design.groups if system.design else ()
    return [*((x.name, _part(x)) for x in parts_of(system)), *((x.name, _group(x)) for x in groups)]


def _part(part: Part) -> str:
    match part.law:
        case Fixed():
            words = [f"q {part.law.q:.6g}"]
        case Exponential(rate):
            words = [f"rate {rate:.6g} /h"]
        case Weibull(shape, scale):
            words = [f"Weibull shape {shape:.6g}, scale {scale:.6g} h"]
        case _:
            words = ["a formula of the time"]
    if part.mttr is not None:
        words.append(f"MTTR {part.mttr:.6g} h")
    if (standby := part.standby) is not None:
        kind = {0.0: "cold", 1.0: "hot"}.get(standby.dormancy, "warm")
        words.append(f"{standby.active} active with {counted(standby.spares, f'{kind} spare')}")
        words += [f"dormancy {standby.dormancy:.6g}"] * (kind == "warm")
        words += [f"switching {standby.switching:.12g}"] * (standby.switching < 1)
    words += [f"coverage {part.coverage:.12g}"] * (part.coverage < 1)
    return ", ".join(words)


def _group(group: CommonCause) -> str:
    factors = " ".join(f"{factor:.6g}" for factor in group.factors)
    return f"common cause of {abridged(group.members, 12)}; {group.model} {factors}"
