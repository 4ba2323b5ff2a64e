"""Multiplication of a fraction by a constant, with no long carry chain."""

from amaranth import C, Cat, Module, Value

from isoweight_hdl.pipeline import delay_line, delayed, register

LIMB_BITS = 4


class Scaler:
    """⌊fraction · n / 2^bits⌋, one a clock, `latency` clocks late.

    The product is a sum of shifted copies of the fraction, one for each signed digit of n. Each
    adder is cut into limbs, and a limb works a clock after the one whose carry it takes.
    """

    def __init__(self, *, n: int, bits: int) -> None:
        self._bits = bits
        self._width = bits + (n - 1).bit_length()
        self._digits = _signed_digits(n)
        self._limbs = -(-self._width // LIMB_BITS)
        adders = len(self._digits) - 1
        self.latency = adders + self._limbs if adders else 0

    def build(self, m: Module, fraction: Value, zero: Value) -> Value:
        """`zero` is a signal that is 0 whenever the result matters; see `FrontEnd.build`."""
        (top, _), *others = self._digits
        if not others:
            return fraction[self._bits - top :]
        taps = delay_line(m, fraction, self.latency - 2, "fraction")

        def limb(shift: int, index: int, clock: int, negative: bool) -> Value:
            shifted = Cat(C(0, shift), taps[clock], C(0, self._width))
            bits = shifted[index * LIMB_BITS : min((index + 1) * LIMB_BITS, self._width)]
            return register(m, ~bits if negative else bits, f"term_{shift}_{index}")

        product = [limb(top, index, index, False) for index in range(self._limbs)]
        for adder, (shift, negative) in enumerate(others):
            carry: Value = C(negative, 1)
            for index, partial in enumerate(product):
                total = Cat(partial, zero) + limb(shift, index, adder + index, negative) + carry
                total = register(m, total[: len(partial) + 1], f"sum_{adder}_{index}")
                product[index], carry = total[:-1], total[-1]

        aligned = [
            delayed(m, bits, self._limbs - 1 - index, f"product_{index}")
            for index, bits in enumerate(product)
        ]
        return Cat(aligned)[self._bits :]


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
