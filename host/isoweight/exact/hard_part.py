"""The part of a system that is left for a device, when the host solves the modules round it.

A flashed board holds this part's circuit, and is recognised by its digest. So the parts depend on
the structure alone, never on probabilities or on what a solver can do, and they must not change
between releases.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from isoweight.exact.modules import Module, decompose
from isoweight_models.logic.circuit import Builder, Circuit, Gate, Op, failed
from isoweight_models.logic.rewriting import fan_out

_MOST_PARTS = 16


class Piece(NamedTuple):
    """A function of some `components`, whose input i is `components[i]`."""

    circuit: Circuit
    components: tuple[int, ...]


@dataclass(frozen=True)
class HardPart:
    """`circuit` reads the `inputs`, which share no component, and the system reads it once.

    The last input of `outside` stands for `circuit`. Each of these is false while nothing fails.
    """

    circuit: Circuit
    inputs: tuple[Piece, ...]
    outside: Piece


def hard_parts(circuit: Circuit) -> Iterator[HardPart]:
    """Every part that a board may hold, the smallest first."""
    modules = decompose(circuit)
    return (_cut(circuit.inputs, modules, size) for size in _sizes(modules))


def hard_part(circuit: Circuit, solvable: Callable[[Circuit], bool]) -> HardPart | None:
    """The smallest that leaves only `solvable` modules, or None if no module shares anything."""
    modules = decompose(circuit)
    if not (sizes := _sizes(modules)):
        return None
    lesser = sorted((m for m in modules if 0 < _size(m) < sizes[0]), key=_size)
    least = next((_size(m) for m in lesser if not solvable(m.circuit)), sizes[0])
    return _cut(circuit.inputs, modules, max(size for size in sizes if size <= least))


def _size(module: Module) -> int:
    """0 for a tree, which is solved gate by gate however large it is."""
    shares = any(readers > 1 for readers in fan_out(module.circuit)[1:])
    return shares * sum(len(gate.operands) for gate in module.circuit.gates)


def _sizes(modules: Sequence[Module]) -> list[int]:
    sizes = sorted({_size(module) for module in modules} - {0}, reverse=True)
    return sizes[: _MOST_PARTS - 1] + sizes[_MOST_PARTS - 1 :][-1:]


def _cut(n: int, modules: Sequence[Module], size: int) -> HardPart:
    """The lowest unit that holds every module of this size or more."""
    tree = _Tree(n, modules)
    hard: dict[int, int] = {}  # how many of them each unit holds
    for unit, module in tree.modules.items():
        if count := (_size(module) >= size) + sum(hard.get(u, 0) for u in module.units):
            hard[unit] = count
    top = next(unit for unit, count in hard.items() if count == hard[tree.top])
    if tree.splits(top, lambda u: u in hard):
        top = tree.split(top, lambda u: u in hard)
        hard[top] = 1
    for unit in tree.below(top, lambda u: u in hard)[0]:
        if tree.splits(unit, lambda u: u not in hard):
            tree.split(unit, lambda u: u not in hard)
    circuit, leaves = tree.assemble(top, lambda u: u in hard)
    outside, read = tree.assemble(tree.top, lambda u: u != top, as_is=True, last=top)
    inputs = (Piece(*tree.assemble(leaf, lambda u: True)) for leaf in leaves)
    return HardPart(circuit, tuple(inputs), Piece(outside, read[:-1]))


class _Tree:
    """The modules, each read by one other. `idle` is each unit's value while nothing fails."""

    def __init__(self, n: int, modules: Sequence[Module]) -> None:
        self.modules: dict[int, Module] = {}
        self._idle = [False] * n
        for module in modules:
            self.top = self._add(module)

    def splits(self, unit: int, chosen: Callable[[int], bool]) -> bool:
        """Whether it is one gate, of which the `chosen` operands could be a gate of their own."""
        module = self.modules[unit]
        plain = len(module.circuit.gates) == 1 and module.circuit.gates[0].op is not Op.ATLEAST
        return plain and 1 < sum(map(chosen, module.units)) < len(module.units)

    def split(self, unit: int, chosen: Callable[[int], bool]) -> int:
        """Make them one, and return it."""
        module = self.modules[unit]
        (gate,) = module.circuit.gates
        operands = [(module.units[(x >> 1) - 1], x & 1) for x in gate.operands]

        def joined(read: list[tuple[int, int]], inverted: int) -> Module:
            inputs = tuple(failed(i) | sign for i, (_, sign) in enumerate(read))
            circuit = Circuit(len(read), (Gate(gate.op, inputs),), failed(len(read)) | inverted)
            return Module(circuit, tuple(u for u, _ in read))

        group = self._add(joined([x for x in operands if chosen(x[0])], 0))
        others = [x for x in operands if not chosen(x[0])]
        self.modules[unit] = joined([*others, (group, 0)], module.circuit.output & 1)
        return group

    def below(self, top: int, enters: Callable[[int], bool]) -> tuple[list[int], list[int]]:
        """The modules that a walk from `top` enters, from the bottom up, and where it stops."""
        inside, leaves, pending = [], [], [top]
        while pending:
            if (unit := pending.pop()) in self.modules and enters(unit):
                inside.append(unit)
                pending += self.modules[unit].units
            else:
                leaves.append(unit)
        return inside[::-1], sorted(leaves)

    def assemble(
        self, top: int, enters: Callable[[int], bool], as_is: bool = False, last: int = -1
    ) -> tuple[Circuit, tuple[int, ...]]:
        """One circuit of those modules, and the units that it reads, with `last` at the end.

        Each input tells whether its unit has left its idle value. So does the output, unless it is
        wanted `as_is`.
        """
        inside, leaves = self.below(top, enters)
        leaves.sort(key=lambda unit: unit == last)
        builder = Builder(len(leaves))
        literal = {unit: failed(i) ^ self._idle[unit] for i, unit in enumerate(leaves)}
        for unit in inside:
            module = self.modules[unit]
            literal[unit] = builder.embed(module.circuit, [literal[u] for u in module.units])
        return builder.build(literal[top] ^ (self._idle[top] and not as_is)), tuple(leaves)

    def _add(self, module: Module) -> int:
        idle = sum(self._idle[unit] << i for i, unit in enumerate(module.units))
        self._idle.append(module.circuit.fails(idle))
        self.modules[len(self._idle) - 1] = module
        return len(self._idle) - 1
