"""Reads circuits written as expressions: the TOML circuit file, and `name = expression` lines."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path

from isoweight.formats.expressions import parse_expression
from isoweight.formats.names import Ranges, checked
from isoweight.formats.quantities import double
from isoweight.formats.text import Text
from isoweight.formats.toml.document import TomlFile
from isoweight.formats.toml.scope import Scope
from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import invert
from isoweight_models.logic.expression import Expr, named
from isoweight_models.logic.netlist import Netlist, NetlistBuilder, Signal
from isoweight_models.logic.structure import DefinitionError, Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted

FORMAT = 1

Figures = dict[str, dict[str, float]]
"""For each input, those of a `Signal`'s fields that are given."""


def read_circuit_file(text: Text) -> tuple[Netlist, Figures]:
    root = TomlFile(text).versioned(FORMAT)
    if "outputs" not in root.raw:
        raise text.place().error("this is not a circuit file: it has no [outputs]")
    sections = root.table(("format", "name", "inputs", "nets", "outputs"), required=["inputs"])
    scope = Scope()
    figures: Figures = {}
    for pattern, value in sections["inputs"].table().items():
        given = value.table([field.name for field in fields(Signal)])
        with value.blamed():
            own = {key: double(x.number()) for key, x in given.items()}
            Signal(**own)
            for name in scope.ranges.expand(pattern):
                scope.define(name, value)
                figures[name] = own
        if len(figures) > limits.COMPONENTS:
            raise value.error(f"more inputs than the limit of {limits.COMPONENTS:,}")
    outputs = sections["outputs"].table()
    if not outputs:
        raise sections["outputs"].error("the circuit has no outputs")
    nets = [*(sections["nets"].table().items() if "nets" in sections else ()), *outputs.items()]
    for name, value in nets:
        with value.blamed():
            scope.define(checked(name), value)
    title = sections["name"].string() if "name" in sections else Path(text.file).stem
    blocks = {name: scope.expression(value) for name, value in nets}
    try:
        return _netlist(title, list(figures), blocks, list(outputs)), figures
    except DefinitionError as error:
        raise scope.names[error.name].error(error.cause) from None


def read_equations(equations: Sequence[str]) -> Netlist:
    """Each is an output, which the others may read. Every other name is an input."""
    blocks: dict[str, Expr] = {}
    ranges = Ranges()
    for number, equation in enumerate(equations, 1):
        name, equals, source = equation.partition("=")
        if not equals:
            name, source = f"y{number}" if len(equations) > 1 else "y", equation
        name = name.strip()
        try:
            if checked(name) in blocks:
                raise InputError(f"{quoted(name)} is defined twice")
            blocks[name] = parse_expression(source, ranges=ranges)
            if not equals and name in blocks[name].names():
                raise InputError(f"give the output a name, as in 'out = {source.strip()[:40]}'")
        except InputError as error:
            raise InputError(f"in {quoted(equation)}: {error.cause}") from None
    read = (name for block in blocks.values() for name in block.names() if name not in blocks)
    return _netlist("circuit", list(dict.fromkeys(read)), blocks, list(blocks))


def _netlist(
    title: str, inputs: list[str], blocks: Mapping[str, Expr], outputs: Sequence[str]
) -> Netlist:
    Structure(named(outputs[0]), blocks).refuse_cycles()
    builder = NetlistBuilder(inputs)
    # A structure lowers to the circuit that says when it is false, from which names are false.
    zeros = [invert(literal) for literal in builder.literals.values()]
    circuits = {name: Structure(named(name), blocks).lower(inputs) for name in outputs}
    return builder.netlist(title, {x: invert(builder.embed(c, zeros)) for x, c in circuits.items()})
