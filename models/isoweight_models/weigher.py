"""Golden reference of the lanes' weigher, which gives P(X) as a share of the stratum's greatest.

A mask's *cost* is −log2 of that share. It is a sum over the mask's bytes, each looked up in a
table that the host loads.
"""

import math
from collections.abc import Sequence

COST_BITS = 24
COST_FRACTION = 18
INDEX_BITS = 8
DITHER_BITS = COST_FRACTION - INDEX_BITS
MANTISSA_BITS = 16
WEIGHT_BITS = 40

MANTISSAS = tuple(
    round((2**MANTISSA_BITS - 1) * 2 ** (-i / 2**INDEX_BITS)) for i in range(2**INDEX_BITS)
)
HEAVIEST = MANTISSAS[0] << WEIGHT_BITS - MANTISSA_BITS
"""The weight of a mask that costs nothing."""

# Stands for the log-odds of a certainty: far beyond those of any other float.
_BEYOND = 4000.0


def cost_table(q: Sequence[float], k: int) -> list[int]:
    """256 entries for each byte of a weight-k mask.

    Costs are measured from the odds of the k-th likeliest failure, so none is negative, and one
    that is too great for its entry can be capped: the weight is then 0 either way.
    """
    odds = [math.log2(x / (1 - x)) if 0 < x < 1 else _BEYOND * (2 * x - 1) for x in q]
    ranked = sorted(range(len(q)), key=lambda cell: -odds[cell])
    likeliest, level = set(ranked[:k]), odds[ranked[max(k - 1, 0)]]
    table = []
    for first in range(0, len(q), 8):
        costs = [0.0]
        for cell in range(first, first + 8):
            gap = abs(odds[cell] - level) if cell < len(q) else 0.0
            working, failed = (gap, 0.0) if cell in likeliest else (0.0, gap)
            costs = [cost + extra for extra in (working, failed) for cost in costs]
        table += [min(round(cost * 2**COST_FRACTION), 2**COST_BITS - 1) for cost in costs]
    return table


def weight(table: Sequence[int], mask: int, seed: int) -> int:
    """About `HEAVIEST`·2^−cost, for a mask of the chain with this seed.

    The seed's low bits are added to the cost before its own low bits are dropped. Over random
    seeds that rounds without bias, though any one chain can be off by 0.3%.
    """
    cost = sum(table[256 * byte + (mask >> 8 * byte & 255)] for byte in range(len(table) // 256))
    octaves, index = divmod((cost + seed % 2**DITHER_BITS) >> DITHER_BITS, 2**INDEX_BITS)
    return MANTISSAS[index] << WEIGHT_BITS - MANTISSA_BITS >> octaves


def relative_error(n: int) -> float:
    """A bound on the error of a weight's mean over seeds, beside the 1 lost to truncation."""
    entries = math.log(2) * math.ceil(n / 8) * 2.0 ** -(COST_FRACTION + 1)
    mantissa = 0.5 / (MANTISSAS[-1] - 1)
    interpolation = (math.log(2) / 2**INDEX_BITS) ** 2 / 7
    return math.expm1(entries + mantissa + interpolation)
