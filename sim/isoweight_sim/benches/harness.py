"""What a scenario is given: one unit of the rack, driven a clock at a time."""

from collections.abc import Awaitable, Callable, Mapping
from random import Random
from typing import Any

from cocotb.triggers import Timer

Scenario = Callable[["Harness"], Awaitable[None]]

UNDEFINED = -1
"""What an output reads as while any of its bits is X."""


class Harness:
    """Drives a unit's inputs, samples its outputs, and records the coverage points that are hit.

    Attributes:
        parameters: What the block's entry in `isoweight_sim.blocks` tells the bench.
        widths: Each port's width, by name.
        inputs: The input ports' names.
        bits: Each output as it was last sampled, top bit first, with any X.
        random: The scenario's only source of chance.
        clocks: How many have passed.
        hit: The functional coverage points that have been reached.
    """

    def __init__(self, top: Any, unit: Mapping[str, Any], random: Random) -> None:
        self.top, self.label, self.random = top, unit["label"], random
        self.parameters: dict[str, Any] = unit["parameters"]
        self.widths: dict[str, int] = unit["inputs"] | unit["outputs"]
        self.clocks = 0
        self.hit: set[str] = set()
        self._pins = {name: getattr(top, f"{self.label}_{name}") for name in self.widths}
        self.bits: dict[str, str] = {}
        self.inputs, self._outputs = list(unit["inputs"]), list(unit["outputs"])
        self._driven: dict[str, int] = {}
        self._half_clock = Timer(5, "ns")

    def pin(self, name: str) -> Any:
        return self._pins[name]

    def drive(self, **inputs: int) -> None:
        for name, value in inputs.items():
            if self._driven.get(name) != value:
                self._driven[name] = self._pins[name].value = int(value)

    def sample(self) -> dict[str, int]:
        self.bits = {name: str(self._pins[name].value) for name in self._outputs}
        return {name: int(x, 2) if x.isdigit() else UNDEFINED for name, x in self.bits.items()}

    async def clock(self, *edges: str, **inputs: int) -> dict[str, int]:
        """One clock, with 0 on every other input. Returns the outputs just before its edge.

        `edges` names the clock ports that rise, if that isn't `clk` alone.
        """
        self.drive(**dict.fromkeys(self.inputs, 0) | inputs)
        await self._half_clock
        outputs = self.sample()
        self.drive(**dict.fromkeys(edges or ["clk"], 1))
        await self._half_clock
        self.clocks += 1
        return outputs

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def noise(self, port: str) -> int:
        """Any value of the port, for when it should be ignored."""
        return self.random.getrandbits(self.widths[port])

    def cover(self, point: str, reached: object = True) -> None:
        if reached:
            self.hit.add(point)

    def failure(self, complaint: str) -> AssertionError:
        return AssertionError(f"clock {self.clocks}: {complaint}")

    def require(self, holds: object, complaint: str) -> None:
        if not holds:
            raise self.failure(complaint)

    def expect(self, outputs: Mapping[str, int], **wanted: int) -> None:
        for name, value in wanted.items():
            if (found := outputs[name]) != value:
                shown = "undefined" if found == UNDEFINED else f"{found:0{self.widths[name]}b}"
                raise self.failure(f"{name} is {shown}, not {value:0{self.widths[name]}b}")


def scenarios(*functions: Scenario) -> dict[str, Scenario]:
    return {function.__name__: function for function in functions}
