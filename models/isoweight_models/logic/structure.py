"""A structure function as its author wrote it, and its lowering to a circuit."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import FALSE, TRUE, Builder, Circuit, Op, invert, working
from isoweight_models.logic.expression import (
    NEVER,
    Expr,
    Kind,
    all_of,
    any_of,
    at_least,
    named,
    parity,
)
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.support.messages import quoted, unknown
from isoweight_models.support.walk import CycleError, postorder, show_cycle


class DefinitionError(InputError):
    """A fault in the block or graph called `name`, for a reader to give a place to."""

    def __init__(self, cause: str, name: str = "") -> None:
        super().__init__(cause)
        self.name = name


@dataclass(frozen=True)
class Structure:
    """The system works while `works` is true. Names are components, blocks or graphs."""

    works: Expr
    blocks: Mapping[str, Expr] = field(default_factory=dict, repr=False)
    graphs: Mapping[str, GLModel] = field(default_factory=dict, repr=False)

    def walk(self, roots: Iterable[Expr]) -> Iterator[Expr]:
        """Every expression that `roots` depend on, through blocks and graphs, operands first."""
        try:
            yield from postorder(roots, self._operands)
        except CycleError as cycle:
            names = [part.name for part in cycle.nodes if part.kind is Kind.NAME]
            cause = f"{quoted(names[0])} depends on itself: {show_cycle(names)}"
            raise DefinitionError(cause, names[0]) from None

    def used(self) -> set[str]:
        """The names that `works` depends on."""
        return {part.name for part in self.walk([self.works]) if part.kind is Kind.NAME}

    def refuse_cycles(self) -> None:
        """Check every block and graph, whether `works` depends on it or not."""
        for _ in self.walk(map(named, [*self.blocks, *self.graphs])):
            pass

    def lower(self, components: Sequence[str]) -> Circuit:
        """The circuit over these components. A label is true when its block or graph is down."""
        builder = Builder(len(components))
        inputs = {name: working(i) for i, name in enumerate(components)}
        _refuse_repeats([*components, *self.blocks, *self.graphs])
        literals: dict[Expr, int] = {}
        labels: dict[str, int] = {}
        for part in self.walk([self.works]):
            operands = [literals[operand] for operand in self._operands(part)]
            if part.kind is not Kind.NAME:
                literals[part] = _gate(builder, part, operands)
            elif part.name in inputs:
                literals[part] = inputs[part.name]
            else:
                literals[part] = self._definition(builder, part.name, operands, inputs)
                labels[part.name] = invert(literals[part])
        return builder.build(invert(literals[self.works]), labels)

    def _definition(
        self, builder: Builder, name: str, operands: list[int], components: Collection[str]
    ) -> int:
        if name in self.blocks:
            return operands[0]
        if name not in self.graphs:
            raise InputError(unknown("name", name, [*components, *self.blocks, *self.graphs]))
        try:
            return self.graphs[name].lower(builder, operands)
        except InputError as error:
            raise DefinitionError(error.cause, name) from None

    def _operands(self, part: Expr) -> Sequence[Expr]:
        if part.kind is not Kind.NAME:
            return part.operands
        if part.name in self.graphs:
            return [edge.function for edge in self.graphs[part.name].edges]
        return (self.blocks[part.name],) if part.name in self.blocks else ()


def graph_circuit(graph: GLModel, components: Sequence[str]) -> Circuit:
    """The circuit of one graph, with every name that it reads taken as a component."""
    return Structure(named(""), graphs={"": graph}).lower(components)


def structure_of(circuit: Circuit, components: Sequence[str]) -> Structure:
    """A bare circuit as one expression, with `!` only where the circuit isn't monotone."""
    # For each literal, the expression that is true when the literal is.
    true = [NEVER, ~NEVER]
    for name in components:
        true += [~named(name), named(name)]
    for op, operands, threshold in circuit.gates:
        plain, inverted = [true[x] for x in operands], [true[invert(x)] for x in operands]
        if op is Op.AND:
            true += [all_of(plain), any_of(inverted)]
        elif op is Op.XOR:
            true += [parity(plain), ~parity(plain)]
        else:
            true += [at_least(threshold, plain), at_least(len(plain) - threshold + 1, inverted)]
    return Structure(true[invert(circuit.output)])


def _refuse_repeats(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise DefinitionError(f"{quoted(name)} is defined twice", name)
        seen.add(name)


def _gate(builder: Builder, part: Expr, operands: list[int]) -> int:
    match part.kind:
        case Kind.AND:
            return builder.all(operands)
        case Kind.OR:
            return builder.any(operands)
        case Kind.NOT:
            return invert(operands[0])
        case Kind.XOR:
            return builder.parity(operands)
        case Kind.ATLEAST:
            return builder.at_least(part.count, operands)
        case Kind.TOLERATES:
            return builder.at_least(len(operands) - part.count, operands)
        case _:
            return TRUE if part.kind is Kind.TRUE else FALSE
