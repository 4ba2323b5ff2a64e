"""Multiplication of a fraction by a constant, with no long carry chain."""

from amaranth import C, Cat, Module, Value

from isoweight_hdl.pipeline import delay_line, delayed, register

LIMB_BITS = 5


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
        self.latency = adders + self._limbs - 1 if adders else 0

    def build(self, m: Module, fraction: Value) -> Value:
        (top, _), *others = self._digits
        if not others:
            return fraction[self._bits - top :]
        taps = delay_line(m, fraction, self.latency - 1, "fraction")

        def limb(shift: int, index: int, clock: int) -> Value:
            shifted = Cat(C(0, shift), taps[clock], C(0, self._width))[: self._width]
            return shifted[index * LIMB_BITS : min((index + 1) * LIMB_BITS, self._width)]

        product = [limb(top, index, index) for index in range(self._limbs)]
        for adder, (shift, negative) in enumerate(others):
            carry: Value = C(negative, 1)
            for index, partial in enumerate(product):
                term = limb(shift, index, adder + index)
                total = (partial + (~term if negative else term) + carry)[: len(partial) + 1]
                total = register(m, total, f"product_{adder}_{index}")
                product[index], carry = total[:-1], total[-1]

        lowest = self._bits // LIMB_BITS
        aligned = [
            delayed(m, product[index], self._limbs - 1 - index, f"aligned_{index}")
            for index in range(lowest, self._limbs)
        ]
        return Cat(aligned)[self._bits % LIMB_BITS :]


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
