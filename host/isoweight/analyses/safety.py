"""The probability of a dangerous state, after chapter 5 of V. O. Romankevich's dissertation."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np

from isoweight.analyses.cuts.min_cuts import Pattern
from isoweight.analyses.cuts.performance import Capacity, Performances, shortfall
from isoweight.analyses.outcome import Outcome, within
from isoweight.analyses.solver import Settings, Solver
from isoweight.core.result import Figure
from isoweight.formats.known_states import Names, chosen, failed_names, given, uncovered_of
from isoweight.formats.text import read_text
from isoweight_models.builders.composite import weighted
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import all_of, named
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.logic.structure import Structure
from isoweight_models.support.messages import argument, listed, quoted
from isoweight_models.systems.members import all_down, chances, events_of, on_inputs
from isoweight_models.systems.system import System

_CPU = ("cpu", ("cpu",), ["cpu"])


@dataclass(frozen=True, kw_only=True)
class Safety(Outcome):
    """The risk of a dangerous state. It also has the attributes of every `Outcome`.

    Attributes:
        danger: Its probability.
        vectors: The sets that were listed, likeliest first.
        exactly: Whether a set counted only while every other component worked.
        spare: The performance that may be lost.
    """

    danger: Figure
    vectors: tuple[Pattern, ...]
    exactly: bool
    spare: float | None


def safety(
    system: System,
    *,
    dangerous: Iterable[Names] = (),
    exactly: bool = False,
    performance: Performances | None = None,
    minimum: float | str | None = None,
    time: float | None = None,
    failed: Names = (),
    **settings: Unpack[Settings],
) -> Safety:
    """The probability that the components are in a dangerous state at the end of the mission.

    The state is dangerous if all of one of the `dangerous` sets have failed, or if the components
    that work have less `performance` in all than the `minimum`. The system's own logic plays no
    part. A component is down by its uncovered failure, or by a common cause, as by any other.

    Args:
        system: The model.
        dangerous: Sets of failures, each as names or patterns.
        exactly: A set counts only while every other component works.
        performance: Each component's performance, by name or pattern.
        minimum: The least performance that is safe, in all.
        time: The mission time in hours, in place of the model's.
        failed: Names or patterns of components that are down from the start.
        **settings: The keywords that every analysis takes; see `isoweight.study`.

    Returns:
        The probability, and that of each listed set.

    Raises:
        InputError: an argument is wrong.
        ToolError: `method` is "exact", and there is no exact answer.
        Interrupted: Ctrl-C ended the sampling. Its `result` is what had been found.
    """
    down = chosen(system, failed, argument("failed"))
    known = dict.fromkeys(down, True)
    left = given(system, known)
    vectors, capacity = _conditions(system, dangerous, performance, minimum)
    sampled = settings.get("method") == "sampled" or settings.get("source", "cpu") not in _CPU
    downs, ups = left.tails(time)
    by_sums = capacity is not None and not (vectors or sampled or capacity.shares_causes(left))
    known |= dict.fromkeys(uncovered_of(system, down), False)
    subject = left if by_sums else given(_system(system, vectors, exactly, capacity), known)
    with Solver(subject, time, **settings) as solver:
        if capacity and by_sums:
            danger = shortfall(capacity.groups(left, time), capacity.spare(left))
            bounds = danger.low, danger.high
            solver.refuse_sampling("the performances have too many digits", unless=danger.exact)
            if not danger.exact:
                solver.run.notices.append(
                    "performances were rounded both ways: the interval is certain"
                )
        else:
            found = solver.finding(np.array(downs), np.array(ups))
            danger, bounds = found.figure, found.bounds
    solver.run.notices += _common_causes(system, vectors, capacity)
    inputs, events = chances(left, time) | dict.fromkeys(down, (1.0, 0.0)), events_of(system)
    inputs |= {name: (0.0, 1.0) for name in known if name not in inputs}

    def chance(vector: tuple[str, ...]) -> float:
        return all_down(vector, inputs, events, exactly)

    ranked = sorted((Pattern(x, chance(x)) for x in vectors), key=lambda x: -x.probability)
    converged = within(danger, solver.rel_error)
    outcome = Safety(
        danger=danger,
        vectors=tuple(ranked),
        exactly=exactly,
        spare=None if capacity is None else float(capacity.spare(left) * capacity.unit),
        **solver.record(system, time, down, bounds=bounds, exact=danger.exact, converged=converged),
    )
    return solver.finished(outcome)


def dangerous_system(
    system: System,
    *,
    dangerous: Iterable[Names] = (),
    exactly: bool = False,
    performance: Performances | None = None,
    minimum: float | str | None = None,
) -> System:
    """The same components, in a system that counts as down in just the dangerous states.

    Any other analysis, or a device, can then be put to work on safety.

    Args:
        system: The model.
        dangerous: Sets of failures, each as names or patterns.
        exactly: A set counts only while every other component works.
        performance: Each component's performance, by name or pattern.
        minimum: The least performance that is safe, in all.

    Returns:
        A system with the same components and mission time.

    Raises:
        InputError: a name is unknown, or nothing is said to be dangerous.
    """
    vectors, capacity = _conditions(system, dangerous, performance, minimum)
    return _system(system, vectors, exactly, capacity)


def read_vectors(
    system: System, path: str | os.PathLike[str], encoding: str | None = None
) -> list[tuple[str, ...]]:
    """Read dangerous sets of failures from a file.

    Args:
        system: The model whose components the file names.
        path: One set a line: names and patterns with commas, or a mask with 1 for failed.
        encoding: The file's code page, if it isn't Unicode.

    Returns:
        Each set's names, to give as `dangerous`.

    Raises:
        InputError: the file can't be read, has no sets, or names an unknown component.
    """
    text = read_text(Path(path), encoding, [])
    names = {component.name for component in system.components}
    vectors = []
    for number, line in enumerate(map(str.strip, text.content.splitlines()), 1):
        if line and (line in names or not line.startswith("#")):
            mask = line not in names and not line.strip("01")
            try:
                found = failed_names(system, () if mask else line, line if mask else None)
            except InputError as error:
                raise InputError(error.cause, file=text.file, line=number) from None
            vectors.append(tuple(found))
    if not vectors:
        raise InputError("there are no vectors in it", file=text.file)
    return vectors


def _conditions(
    system: System,
    dangerous: Iterable[Names],
    performance: Performances | None,
    minimum: float | str | None,
) -> tuple[list[tuple[str, ...]], Capacity | None]:
    sets = [dangerous] if isinstance(dangerous, str) else dangerous
    vectors = list(dict.fromkeys(chosen(system, names, argument("dangerous")) for names in sets))
    capacity = Capacity.read(system, performance, minimum)
    if not vectors and capacity is None:
        raise InputError(
            f"say what is dangerous: give {argument('dangerous')}, or {argument('performance')} "
            f"and {argument('minimum')}"
        )
    return vectors, capacity


def _common_causes(
    system: System, vectors: list[tuple[str, ...]], capacity: Capacity | None
) -> list[str]:
    """A fault tree's "[pump-A]" is easily taken for the pump, and is only one way to lose it."""
    used = {name for vector in vectors for name in vector}.union(capacity.of if capacity else ())
    events = [c.name for c in system.components if c.name[:1] + c.name[-1:] == "[]"]
    if used.isdisjoint(events) or used.issuperset(events):
        return []
    return [
        f"{quoted(next(x for x in events if x in used))} is one event of a common-cause group. "
        "The others that take the same members down count only if they are listed too, "
        f"and these are not: {listed([x for x in events if x not in used])}"
    ]


def _inverse_model(names: Sequence[str], vectors: list[tuple[str, ...]], exactly: bool) -> GLModel:
    """A graph that is connected only in a dangerous state: two vertices, and an edge a vector."""
    if not exactly and () in vectors:
        raise InputError("a dangerous set is empty, which would make every state dangerous")
    edges = []
    for vector in map(dict.fromkeys, vectors):
        read = dict.fromkeys([*names, *vector]) if exactly else vector
        function = all_of(~named(name) if name in vector else named(name) for name in read)
        edges.append(Edge("state", "danger", function))
    return GLModel(tuple(edges))


def _system(
    system: System, vectors: list[tuple[str, ...]], exactly: bool, capacity: Capacity | None
) -> System:
    names = [component.name for component in system.components]
    graph = "inverse"
    while graph in names:
        graph += "_"
    events = events_of(system)
    own = [name for name in names if name not in events]
    graphs = {graph: _inverse_model(own, vectors, exactly)} if vectors else {}
    safe = [~named(name) for name in graphs]
    if capacity is not None:
        safe.append(weighted(capacity.minimum, [(named(x), s) for x, s in capacity.of.items()]))
    structure = on_inputs(Structure(all_of(safe), graphs=graphs), system)
    circuit = structure.lower(names)
    return System(system.name, system.components, circuit, system.time, structure=structure)
