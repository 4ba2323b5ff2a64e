"""Named nets, defined in any order, and the netlist that they make."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from isoweight.formats.text import Place
from isoweight_models.logic.circuit import Builder
from isoweight_models.logic.netlist import Netlist, NetlistBuilder
from isoweight_models.support.messages import listed, nearest, quoted
from isoweight_models.support.walk import CycleError, postorder, show_cycle

Logic = Callable[[Builder, list[int]], int]


class _Net(NamedTuple):
    logic: Logic | None
    """None for an input."""
    operands: Sequence[str]
    place: Place


def wire(builder: Builder, operands: list[int]) -> int:
    return operands[0]


@dataclass
class Wiring:
    place: Place
    nets: dict[str, _Net] = field(default_factory=dict)
    _outputs: dict[str, _Net] = field(default_factory=dict)
    _registers: list[str] = field(default_factory=list)

    def define(self, name: str, logic: Logic | None, operands: Sequence[str], place: Place) -> None:
        if name in self.nets:
            line = self.nets[name].place.line
            first = f": first on line {line}" if line else ""
            raise place.error(f"{quoted(name)} is driven twice{first}")
        self.nets[name] = _Net(logic, operands, place)

    def input(self, name: str, place: Place) -> None:
        self.define(name, None, (), place)

    def output(self, name: str, place: Place) -> None:
        self._outputs.setdefault(name, _Net(wire, [name], place))

    def register(self, name: str, data: str, place: Place) -> None:
        """Cut the circuit here, as a scan chain would. No net has a space in its name."""
        self.input(name, place)
        self._outputs[f"next {name}"] = _Net(wire, [data], place)
        self._registers.append(name)

    def netlist(self, name: str, notices: list[str]) -> Netlist:
        if not self._outputs:
            raise self.place.error("the circuit has no outputs")
        if self._registers:
            notices.append(
                f"{self.place.file}: the circuit is cut at its registers, "
                f"{listed(self._registers, 5)}: each is an input, and its next value is an output"
            )
        builder = NetlistBuilder([name for name, net in self.nets.items() if net.logic is None])
        literals = dict(builder.literals)
        roots = [self._operands(net)[0] for net in self._outputs.values()]
        try:
            for net in postorder(roots, lambda net: self._operands(self.nets[net])):
                logic, operands, _ = self.nets[net]
                if logic is not None:
                    literals[net] = logic(builder, [literals[x] for x in operands])
        except CycleError as cycle:
            cause = f"a combinational loop: {show_cycle([quoted(net) for net in cycle.nodes])}"
            raise self.nets[cycle.nodes[0]].place.error(cause) from None
        outputs = zip(self._outputs, roots, strict=True)
        return builder.netlist(name, {output: literals[root] for output, root in outputs})

    def _operands(self, net: _Net) -> Sequence[str]:
        for name in net.operands:
            if name not in self.nets:
                guess = nearest(name, self.nets)
                hint = f"; did you mean {quoted(guess)}?" if guess else ""
                raise net.place.error(f"nothing drives {quoted(name)}{hint}")
        return net.operands
