"""Registers for datapaths that a load flushes, and that therefore need no reset."""

from amaranth import Module, Signal, Value


def register(m: Module, value: Value, name: str) -> Signal:
    """`value`, one clock later."""
    stage = Signal(len(value), name=name, reset_less=True)
    m.d.sync += stage.eq(value)
    return stage


def delay_line(m: Module, value: Value, length: int, name: str) -> list[Value]:
    """Item i, for i from 0 to `length`, is `value` i clocks later."""
    taps = [value]
    for clocks in range(1, length + 1):
        taps.append(register(m, taps[-1], f"{name}_{clocks}"))
    return taps


def delayed(m: Module, value: Value, clocks: int, name: str) -> Value:
    return delay_line(m, value, clocks, name)[-1]
