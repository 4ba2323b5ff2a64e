"""The counters are functions that add logic to a module. This gives them ports, to bench them."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.counters import countdown, running_sum


class Counters(wiring.Component):
    """`total` is a `running_sum` of `amount`, and `over` a `countdown` of `step` from `start`."""

    clear: Signal
    amount: Signal
    total: Signal
    step: Signal
    start: Signal
    over: Signal

    def __init__(self, *, width: int, limb: int) -> None:
        if not 3 <= limb < width <= min(64, limb * (2**limb - 3)):
            raise ValueError(
                "it takes 2 to 2^limb − 3 limbs of 3 bits or more, and at most 64 bits"
            )
        self.limb = limb
        inputs = {"clear": In(1), "amount": In(limb), "step": In(1), "start": In(width)}
        super().__init__(inputs | {"total": Out(width), "over": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        limbs = running_sum(m, self.amount, self.clear, len(self.total), "total", self.limb)
        m.d.comb += self.total.eq(Cat(limbs))
        m.d.comb += self.over.eq(countdown(m, self.step, self.clear, self.start, self.limb))
        return m
