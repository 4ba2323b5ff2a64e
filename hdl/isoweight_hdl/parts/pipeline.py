"""Registers for datapaths that a load flushes, and that therefore need no reset."""

from amaranth import C, Module, Signal, Value


def register(m: Module, value: Value, name: str) -> Signal:
    """`value`, one clock later."""
    stage = Signal(len(value), name=name, reset_less=True)
    m.d.sync += stage.eq(value)
    return stage


def select(condition: Value, if_true: Value | int, if_false: Value) -> Value:
    """A multiplexer made of gates, for a register's input.

    Synthesis turns a true multiplexer there into the flip-flop's own enable or reset. That must
    then be combined with the pipeline's enable, which puts a lookup table in a wide net.
    """
    width = len(if_false)
    chosen = C(if_true, width) if isinstance(if_true, int) else if_true
    spread = condition.replicate(width)
    return chosen & spread | if_false & ~spread


def delay_line(m: Module, value: Value, length: int, name: str) -> list[Value]:
    """Item i, for i from 0 to `length`, is `value` i clocks later."""
    taps = [value]
    for clocks in range(1, length + 1):
        taps.append(register(m, taps[-1], f"{name}_{clocks}"))
    return taps


def delayed(m: Module, value: Value, clocks: int, name: str) -> Value:
    return delay_line(m, value, clocks, name)[-1]
