"""A system in which the state of some components is already known."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from isoweight.inspection.vector import failed_names
from isoweight_models.circuit import FALSE, TRUE, Builder, failed
from isoweight_models.errors import InputError
from isoweight_models.expression import ALWAYS, NEVER
from isoweight_models.system import System

Names = str | Iterable[str]
"""Component names or patterns: a list of them, or one text such as "cpu3,io[1..2]"."""


def chosen(system: System, names: Names, flag: str) -> tuple[str, ...]:
    """The components meant, in the system's order. An error names the `flag` that gave them."""
    try:
        return tuple(failed_names(system, names, None))
    except InputError as error:
        raise InputError(f"{flag}: {error.cause}") from None


def without(system: System, names: Names) -> tuple[System, tuple[str, ...]]:
    """What is left of a system once these components have failed, and their full names."""
    down = chosen(system, names, "--failed")
    return given(system, dict.fromkeys(down, True)), down


def given(system: System, known: Mapping[str, bool]) -> System:
    """The system of the other components, with these fixed as failed (True) or working."""
    if not known:
        return system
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
