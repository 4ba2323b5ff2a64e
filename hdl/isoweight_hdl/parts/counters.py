"""Wide counters in short limbs, so that no carry chain limits the clock."""

from amaranth import Cat, Module, Signal, Value

from isoweight_hdl.parts.pipeline import register, select

LIMB = 12


def running_sum(
    m: Module, step: Value, clear: Value, width: int, name: str, limb: int = LIMB
) -> list[Value]:
    """The sum's limbs, low first. A carry takes a clock to reach the next."""
    limbs: list[Value] = []
    for low in range(0, width, limb):
        size = min(limb, width - low)
        part = Signal(size + 1, name=f"{name}_{low}", reset_less=True)
        m.d.sync += part.eq(select(clear, 0, (part[:size] + step)[: size + 1]))
        limbs.append(part[:size])
        step = part[size]
    return limbs


def countdown(m: Module, step: Value, load: Value, start: Value, limb: int = LIMB) -> Value:
    """A pulse in the clock after step number `start` + 1.

    `load` must be high for three clocks, with `start` standing. The upper limbs have a whole turn
    of the lowest in which to settle, so there must be fewer than 2**`limb` − 2 of them.
    """
    parts = []
    for low in range(0, len(start), limb):
        first = start[low : low + limb]
        part = Signal(len(first) + 1, name=f"left_{low}", reset_less=True)
        m.d.sync += part.eq(select(load, Cat(first, 0), (part[:-1] - step)[: len(part)]))
        parts.append(part)
        step = part[-1]
    turns_left = register(m, Cat(part[:-1].any() for part in parts[1:]), "turns_left")
    return parts[0][-1] & register(m, ~turns_left.any(), "last_turn")
