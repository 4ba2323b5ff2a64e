"""A combinational circuit with several outputs, and what can happen to its inputs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import FALSE, Builder, Gate, failed

KINDS = ("stuck_at_1", "stuck_at_0", "inverted")
"""The kinds of distortion, which the paper numbers 1, 2 and 3 in this order."""


@dataclass(frozen=True, kw_only=True)
class Signal:
    """The probability that an input's true value is 1, and those of its exclusive distortions."""

    one: float = 0.5
    stuck_at_1: float = 0.0
    stuck_at_0: float = 0.0
    inverted: float = 0.0

    def __post_init__(self) -> None:
        for name in (x.name for x in fields(self)):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} must be from 0 to 1, not {getattr(self, name)}")
        if self.distorted > 1:
            raise InputError(f"the distortions add up to {self.distorted:.15g}, which is above 1")

    @property
    def distorted(self) -> float:
        """Three thirds make 1, whatever their rounding."""
        total = math.fsum(getattr(self, kind) for kind in KINDS)
        return 1.0 if abs(total - 1) < 1e-15 else total

    @property
    def rises(self) -> float:
        """The probability that a true 0 arrives as 1."""
        return min(1.0, self.stuck_at_1 + self.inverted)

    @property
    def falls(self) -> float:
        return min(1.0, self.stuck_at_0 + self.inverted)

    @property
    def flips(self) -> float:
        """The probability that the wrong value arrives. A stuck input can be right by luck."""
        return min(1.0, (1 - self.one) * self.rises + self.one * self.falls)


class Input(NamedTuple):
    name: str
    signal: Signal = Signal()


@dataclass(frozen=True)
class Netlist:
    """Gates and literals are those of a `Circuit`, with input i's value in place of fault bit i."""

    name: str
    inputs: tuple[Input, ...] = field(repr=False)
    gates: tuple[Gate, ...] = field(repr=False)
    outputs: Mapping[str, int] = field(repr=False)
    notices: tuple[str, ...] = ()
    files: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    def cone(self, outputs: Iterable[str]) -> Netlist:
        """These outputs, with only the inputs and gates that are wired to them."""
        wanted = {name: self.outputs[name] for name in outputs}
        first = len(self.inputs) + 1
        used, pending = {0}, [x >> 1 for x in wanted.values()]
        while pending:
            if (node := pending.pop()) not in used:
                used.add(node)
                pending += (
                    [x >> 1 for x in self.gates[node - first].operands] if node >= first else []
                )
        number = {node: i for i, node in enumerate(sorted(used))}

        def moved(x: int) -> int:
            return number[x >> 1] << 1 | x & 1

        gates = (self.gates[node - first] for node in number if node >= first)
        return Netlist(
            self.name,
            tuple(self.inputs[node - 1] for node in number if 0 < node < first),
            tuple(gate._replace(operands=tuple(map(moved, gate.operands))) for gate in gates),
            {name: moved(x) for name, x in wanted.items()},
        )

    def embed(self, builder: Builder, inputs: Sequence[int]) -> list[int]:
        """Copy the gates, with these literals as the inputs, and return the outputs."""
        literals = [FALSE, *inputs]
        for gate in self.gates:
            literals.append(builder.add(gate, literals))
        return [literals[x >> 1] ^ (x & 1) for x in self.outputs.values()]


class NetlistBuilder(Builder):
    def __init__(self, inputs: Sequence[str]) -> None:
        super().__init__(len(inputs))
        self.literals = {name: failed(i) for i, name in enumerate(inputs)}
        """The value of each input."""

    def netlist(self, name: str, outputs: Mapping[str, int]) -> Netlist:
        return Netlist(name, tuple(map(Input, self.literals)), tuple(self._gates), dict(outputs))
