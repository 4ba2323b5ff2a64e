"""Multiplication of a fraction by a constant, with no carry chain."""

from amaranth import C, Cat, Module, Value

from isoweight_hdl.parts.pipeline import delay_line, delayed, register


class Scaler:
    """⌊fraction · n / 2^bits⌋, one a clock, `latency` clocks late.

    The product is a sum of shifted copies of the fraction, one for each signed digit of n.
    Carry-save adders bring them down to two, and a prefix adder adds those. Every stage is one
    lookup table deep.

    Parameters:
        n: The constant.
        bits: The fraction's width.
    """

    def __init__(self, *, n: int, bits: int) -> None:
        self._bits = bits
        self._width = bits + (n - 1).bit_length()
        self._digits = _signed_digits(n)
        adders = len(self._digits) - 1
        self.latency = adders + _prefix_levels(self._width) if adders else 1

    def build(self, m: Module, fraction: Value) -> Value:
        (top, _), *others = self._digits
        if not others:
            return register(m, fraction[self._bits - top :], "scaled")

        def term(value: Value, shift: int, negative: bool) -> Value:
            shifted = Cat(C(0, shift), value, C(0, self._width))[: self._width]
            return ~shifted if negative else shifted

        # A negative term is inverted, and the 1 that it then lacks is the next adder's carry in.
        a, b = term(fraction, top, False), term(fraction, *others[0])
        carry_in = C(others[0][1], 1)
        taps = delay_line(m, fraction, len(others) - 2, "fraction")
        for tap, (shift, negative) in zip(taps, others[1:], strict=False):
            c = term(tap, shift, negative)
            carries = register(m, (a & b | c & (a | b))[:-1], f"carries_{shift}")
            a, b = register(m, a ^ b ^ c, f"sums_{shift}"), Cat(carry_in, carries)
            carry_in = C(negative, 1)
        return _prefix_sum(m, a, b, carry_in)[self._bits :]


def _prefix_levels(width: int) -> int:
    return (width - 1).bit_length()


def _prefix_sum(m: Module, a: Value, b: Value, carry_in: Value) -> Value:
    """Sklansky's adder, with a register after each level and after the sum."""
    width, levels = len(a), _prefix_levels(len(a))
    # Item i tells of a run of bits that ends below bit i. Each level doubles the longest run.
    makes: Value = Cat(carry_in, a & b)[:width]
    passes: Value = Cat(C(0), a ^ b)[:width]
    for level in range(levels):
        made, passed = list(makes), list(passes)
        for index in range(width):
            if index >> level & 1:
                below = (index >> level << level) - 1
                made[index] |= passes[index] & makes[below]
                passed[index] &= passes[below]
        makes = register(m, Cat(made), f"makes_{level}")
        passes = register(m, Cat(passed), f"passes_{level}")
    return register(m, delayed(m, a ^ b, levels, "half_sum") ^ makes, "scaled")


def _signed_digits(n: int) -> list[tuple[int, bool]]:
    """The fewest (shift, negative) with n = Σ ±2^shift, highest first."""
    digits = []
    for shift in range(n.bit_length() + 1):
        if n % 2:
            negative = n % 4 == 3
            digits.append((shift, negative))
            n += 1 if negative else -1
        n //= 2
    return digits[::-1]
