"""Where a group of n operands is cut in two, in the recursion that builds K(m,n)."""

from collections.abc import Callable

from isoweight_models.builders.checks import within
from isoweight_models.support import limits

Split = Callable[[int, int], int]
"""Given m and n, how many operands go to the first part."""


def halves(m: int, n: int) -> int:
    """The dissertation's choice: the smaller half first, but 2 + 1 for three."""
    return 2 if n == 3 else n // 2


def shares(m: int, first: int, second: int, least: int = 1) -> range:
    """The ways to give m failures to two parts, at least `least` each, as the first one's share."""
    return range(min(m - least, first), max(least, m - second) - 1, -1)


def cheapest(m: int, n: int) -> Split:
    """The splits that give the minimal-loss K(m,n) the fewest operands.

    A submodel's cost depends only on its own m and n, so each picks its split by itself, and
    dynamic programming covers every tree of splits.
    """
    within("m·n² in the search for the cheapest model", m * n * n, limits.SPLIT_SEARCH)
    best: dict[tuple[int, int], int] = {}
    # total[size][i] is the cost of K(1,size) to K(i,size) together.
    total = [[0]]

    def cost(i: int, a: int, b: int) -> int:
        # Each part appears once for each share that it can take, the whole of i included.
        low_a, low_b = max(1, i - b), max(1, i - a)
        return total[a][min(i, a)] - total[a][low_a - 1] + total[b][min(i, b)] - total[b][low_b - 1]

    for size in range(1, n + 1):
        row = [0]
        for i in range(1, min(m, size) + 1):
            if i in (1, size):
                row.append(row[-1] + size)
                continue
            best[i, size] = a = min(range(size // 2, 0, -1), key=lambda a: cost(i, a, size - a))
            row.append(row[-1] + cost(i, a, size - a))
        total.append(row)
    return lambda i, size: best[i, size]
