"""A system in which the state of some components is already known."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from isoweight.formats.names import Ranges
from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import FALSE, TRUE, Builder, failed
from isoweight_models.logic.expression import ALWAYS, NEVER
from isoweight_models.support.messages import argument, quoted, unknown
from isoweight_models.systems.system import System

Names = str | Iterable[str]
"""Component names or patterns: a list of them, or one text such as "cpu3,io[1..2]"."""


def failed_names(system: System, failed: str | Iterable[str], mask: str | None) -> list[str]:
    """In the system's order. Text that is no component's name is a list of names and patterns."""
    known = dict.fromkeys(component.name for component in system.components)
    given = [failed] if isinstance(failed, str) else list(failed)
    if mask is not None:
        if given:
            raise InputError("give the failed components or a mask, not both")
        if not isinstance(mask, str) or len(mask) != len(known) or mask.strip("01"):
            raise InputError(
                f"the mask must be a 0 or a 1 for each of the {len(known):,} components, "
                f"with 1 for failed, not {quoted(str(mask))}"
            )
        return [name for name, digit in zip(known, mask, strict=True) if digit == "1"]
    ranges, chosen = Ranges(), set()
    for text in given:
        for item in [text] if text in known else filter(None, map(str.strip, text.split(","))):
            for name in ranges.expand(item) if item not in known and "[" in item else [item]:
                if name not in known:
                    raise InputError(unknown("component", name, known))
                chosen.add(name)
    return [name for name in known if name in chosen]


def chosen(system: System, names: Names, flag: str) -> tuple[str, ...]:
    """The components meant, in the system's order. An error names the `flag` that gave them."""
    try:
        return tuple(failed_names(system, names, None))
    except InputError as error:
        raise InputError(f"{flag}: {error.cause}") from None


def without(system: System, names: Names) -> tuple[System, tuple[str, ...]]:
    """What is left of a system once these components have failed, and their full names."""
    down = chosen(system, names, argument("failed"))
    return given(system, dict.fromkeys(down, True)), down


def uncovered_of(system: System, names: Collection[str]) -> list[str]:
    """The inputs that are these components' uncovered failures.

    A component that is given as failed, in a system that runs on, failed under cover.
    """
    events = system.design.events if system.design else {}
    inputs = (component.name for component in system.components)
    return [x for x in inputs if x in events and events[x].beside in names]


def given(system: System, known: Mapping[str, bool]) -> System:
    """The system of the other components, with these fixed as failed (True) or working."""
    if not known:
        return system
    known = {**dict.fromkeys(uncovered_of(system, known), False), **known}
    kept = [component for component in system.components if component.name not in known]
    literals = {component.name: failed(i) for i, component in enumerate(kept)}
    literals.update((name, TRUE if down else FALSE) for name, down in known.items())
    builder = Builder(len(kept))
    output = builder.embed(system.circuit, [literals[c.name] for c in system.components])
    structure, survives = system.structure, system.survives
    if structure is not None:
        constants = {name: NEVER if down else ALWAYS for name, down in known.items()}
        structure = replace(structure, blocks={**structure.blocks, **constants})
    if survives is not None:
        survives = max(-1, min(len(kept), survives - sum(known.values())))
    return replace(
        system,
        components=tuple(kept),
        circuit=builder.build(output),
        structure=structure,
        survives=survives,
    )
