"""Where two structure functions differ, or a proof that they never do."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import islice
from typing import Any

from isoweight.core.deadline import Deadline
from isoweight.core.display import Displayed
from isoweight.inspection.description import graphs_of, only
from isoweight.inspection.mask_set import MaskSet
from isoweight.inspection.search import NODES, witness
from isoweight.inspection.vector import shrunk
from isoweight_models.builders.amending import Amended, Pattern, Recorded
from isoweight_models.builders.checks import whole
from isoweight_models.errors import InputError, ToolError
from isoweight_models.logic.circuit import Builder, Circuit, failed, invert, working
from isoweight_models.logic.expression import Expr, named
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.logic.structure import Structure, graph_circuit
from isoweight_models.support.messages import listed
from isoweight_models.systems.system import System

Logic = System | GLModel | Expr


@dataclass(frozen=True)
class Equivalence(Displayed):
    """Whether two systems are one function. It is true if they are.

    Attributes:
        equivalent: Whether the two are down on the same vectors.
        method: What decided it: "sat" or "diagram".
        counterexample: Failures on which they differ, if all else works. None if there are none.
        down: The one that the counterexample brings down: "first" or "second".
        unshared: The names that only one of the two has.
    """

    equivalent: bool
    method: str
    counterexample: tuple[str, ...] | None
    down: str | None
    unshared: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.equivalent

    def as_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def equivalent(first: Logic, second: Logic, *, max_seconds: float | None = 60) -> Equivalence:
    """Prove that two systems, graphs or expressions are one function, or show where they differ.

    Components are matched by name, and their probabilities play no part.

    Args:
        first: A system, a graph or an expression.
        second: Another.
        max_seconds: The time limit, or None for none.

    Returns:
        The verdict, with a counterexample if they differ.

    Raises:
        InputError: An argument is wrong.
        ToolError: Time or memory ran out.
    """
    deadline = Deadline(max_seconds)
    (left, a), (right, b) = _lowered(first), _lowered(second)
    names = list(dict.fromkeys([*left, *right]))
    index = {name: i for i, name in enumerate(names)}
    builder = Builder(len(names))
    outputs = [
        builder.embed(circuit, [failed(index[name]) for name in own])
        for own, circuit in ((left, a), (right, b))
    ]
    differ = builder.build(builder.parity(outputs))
    unshared = tuple(sorted(set(left).symmetric_difference(right), key=index.__getitem__))
    failures, method = witness(differ, deadline)
    if failures is None:
        return Equivalence(True, method, None, None, unshared)
    few = shrunk(failures, lambda some: differ.fails(sum(1 << i for i in some)))
    down = "first" if builder.build(outputs[0]).fails(sum(1 << i for i in few)) else "second"
    return Equivalence(False, method, tuple(names[i] for i in few), down, unshared)


def _lowered(logic: Logic) -> tuple[Sequence[str], Circuit]:
    if isinstance(logic, System):
        return [component.name for component in logic.components], logic.circuit
    if isinstance(logic, Expr):
        return logic.names(), Structure(logic).lower(logic.names())
    if not isinstance(logic, GLModel):
        raise InputError(f"give a system, a graph or an expression, not {type(logic).__name__}")
    return logic.names, graph_circuit(logic, logic.names)


@dataclass(frozen=True)
class Vectors:
    """How many there are, and the failed names of the first few, fewest failures first."""

    count: int
    listed: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Changes(Displayed):
    """The vectors that an amendment changed though nobody listed them.

    Attributes:
        rescued: Those that were fatal and no longer are: their `count`, and the first few `listed`.
        killed: Those that have become fatal.
        needless: The patterns that were listed, but had the wanted outcome already.
    """

    rescued: Vectors
    killed: Vectors
    needless: tuple[tuple[str, ...], ...]

    def as_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def amended_graph(system: System, name: str | None) -> tuple[str, GLModel]:
    if system.design is not None:  # before common causes were joined to its edges
        system = replace(system, structure=system.design.structure)
    graphs = graphs_of(system, name)
    amended = {key: x for key, x in graphs.items() if isinstance(x, Amended | Recorded)}
    if not amended:
        raise InputError("nothing is amended here: give a graph 'survives' or 'fails'")
    return only(amended)


def _written_circuit(model: Amended | Recorded, blocks: Mapping[str, Expr]) -> Circuit:
    """A file may abbreviate edge functions with blocks, and its edges may have been edited."""
    names = model.base.names
    structure = Structure(
        named(""), {x: y for x, y in blocks.items() if x not in names}, {"": model}
    )
    if strangers := structure.used().difference(names, blocks, [""]):
        raise InputError(
            f"the edges read {listed(sorted(strangers))}, which the graph was not made from. "
            "For a file's blocks, give the whole system"
        )
    circuit = structure.lower(names)
    for patterns, fatal in ((model.survives, False), (model.fails, True)):
        for pattern in patterns if isinstance(model, Recorded) else ():
            if circuit.fails(sum(1 << i for i, x in enumerate(names) if x in pattern)) != fatal:
                raise InputError(
                    f"the edges no longer agree with 'made_from': the failure of "
                    f"{listed(sorted(pattern))} is {'survived' if fatal else 'fatal'}"
                )
    return circuit


def changes(
    model: GLModel | System,
    *,
    graph: str | None = None,
    limit: int | None = 20,
    max_seconds: float | None = 60,
) -> Changes:
    """Count every other vector whose outcome `amend` changed.

    Args:
        model: An amended graph, or a system that has one.
        graph: Which of the system's graphs, if several were amended.
        limit: How many of each kind to list, or None for all.
        max_seconds: The time limit, or None for none.

    Returns:
        The counts, and the vectors with the fewest failures.

    Raises:
        InputError: The graph was not amended.
        ToolError: Time or memory ran out.
    """
    blocks: Mapping[str, Expr] = {}
    if isinstance(model, System):
        stated = model.design.structure if model.design else model.structure
        blocks, (_, model) = stated.blocks if stated else {}, amended_graph(model, graph)
    if not isinstance(model, Amended | Recorded):
        raise InputError("this graph has not been amended: it has no 'survives' and no 'fails'")
    if limit is not None:
        whole("the limit", limit, 1)
    deadline = Deadline(max_seconds)
    names = model.base.names
    builder = Builder(len(names))
    inputs = [failed(i) for i in range(len(names))]
    base = graph_circuit(model.base, names)
    amended = _written_circuit(model, blocks)
    before, after = (builder.embed(x, inputs) for x in (base, amended))

    def others(was: int, now: int, asked: Sequence[Pattern]) -> Vectors:
        unasked = [
            builder.any(working(i) if x in pattern else failed(i) for i, x in enumerate(names))
            for pattern in asked
        ]
        masks = MaskSet.of(builder.build(builder.all([was, now, *unasked])), NODES, deadline.tick)
        if masks is None:
            raise ToolError(f"the changes take a decision diagram of more than {NODES:,} nodes")

        def listing() -> Iterator[tuple[int, ...]]:
            for failures in islice(masks.smallest_first(), limit):
                deadline.tick()
                yield failures

        shown = sorted(listing(), key=lambda failures: (len(failures), failures))
        return Vectors(masks.count(), tuple(tuple(names[i] for i in x) for x in shown))

    needless = (
        tuple(name for name in names if name in pattern)
        for patterns, fatal in ((model.survives, False), (model.fails, True))
        for pattern in patterns
        if base.fails(sum(1 << i for i, name in enumerate(names) if name in pattern)) == fatal
    )
    return Changes(
        others(before, invert(after), model.survives),
        others(invert(before), after, model.fails),
        tuple(needless),
    )
