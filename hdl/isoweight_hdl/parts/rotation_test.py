"""The delay function for any weight, as combinational logic on whole words."""

from math import gcd

from amaranth import C, Cat, Module, Mux, Signal, Value


def rotation_test(m: Module, inner: Value) -> Value:
    """`isoweight_models.delay.rotation_rule` of the cells 1 … n−2, in about n²/2 logic cells."""
    n = len(inner) + 2

    def wire(value: Value, name: str) -> Signal:
        signal = Signal(len(value), name=name)
        m.d.comb += signal.eq(value)
        return signal

    # With the first cell as the top bit, comparing numbers compares words.
    text = wire(Cat(reversed(list(inner))), "text")

    # The last run of zeros begins below the lowest 1 that has a 0 under it.
    runs = wire(Cat(text, C(1)) & ~Cat(C(1), text), "runs")
    last_run = wire(runs & (-runs)[: n - 1], "last_run")
    word = Cat(text, C(0b10, 2))
    for bit in range((n - 2).bit_length()):
        places = sum(1 << place for place in range(n - 1) if place >> bit & 1)
        word = Mux((last_run & places).any(), word.rotate_right(1 << bit), word)
        word = wire(word, f"turned_{bit}")

    # A rotation by i begins with the word's tail from i. In a least rotation, a tail that ties
    # with the head makes the word repeat every gcd(i, n) cells. So only tails need comparing,
    # which halves the logic.
    repeats = {d: wire(word[d:] == word[:-d], f"repeats_{d}") for d in range(1, n) if n % d == 0}
    least = Cat((word[i:] < word[:-i]) | repeats[gcd(i, n)] for i in range(1, n))
    return runs.any() & least.all()
