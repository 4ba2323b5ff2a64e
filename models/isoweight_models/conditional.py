"""Golden reference of the conditional generator: weight-k masks with probability P(X)/S(k).

It walks the cells once. Having placed `a` failures and `b` survivors, it fails cell a + b if a
fresh 31-bit random number is below entry a·(n − k + 1) + b of a table.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from isoweight_models.core_limits import check_size
from isoweight_models.errors import InputError
from isoweight_models.prng import random_words

THRESHOLD_BITS = 32
CERTAIN = 2 ** (THRESHOLD_BITS - 1)
"""The threshold that stands for a probability of 1."""

# Rounding that moves a step's probability by more than this share is bounded in absolute terms.
_FINE = 2.0**-17


def table_words(n: int, k: int | None = None) -> int:
    """The table's length for weight k, or its greatest for any weight."""
    k = n // 2 if k is None else k
    return (k + 1) * (n - k + 1)


def threshold_table(q: Sequence[float], k: int) -> list[int]:
    """The table that makes the generator draw masks of weight k in proportion to their chances.

    Args:
        q: Each cell's failure probability.
        k: Ones in a mask.

    Returns:
        The `table_words(len(q), k)` entries, from address 0.

    Raises:
        InputError: An argument is out of range, or exactly k cells can never fail.
    """
    return [round(p * CERTAIN) for p in _step_probabilities(q, k)]


def conditional_vectors(n: int, k: int, table: Sequence[int], seed: int) -> Iterator[int]:
    """The endless stream that the core emits after a load. Bit i of a mask is cell i.

    Args:
        n: Cells in a mask, from 2 to 1024.
        k: Ones in a mask, from 0 to n.
        table: From `threshold_table`.
        seed: From 0 to 2^64 − 1.

    Returns:
        An iterator of the masks.

    Raises:
        InputError: An argument is out of range, or the table has the wrong length.
    """
    check_size(n, k)
    if len(table) != table_words(n, k):
        raise InputError(f"the table must have {table_words(n, k)} entries, not {len(table)}")
    return _walks(n, k, table, random_words(seed))


def _walks(n: int, k: int, table: Sequence[int], words: Iterator[int]) -> Iterator[int]:
    while True:
        mask = 0
        for cell in range(n):
            failures = mask.bit_count()
            if next(words) >> 1 < table[failures * (n - k + 1) + cell - failures]:
                mask |= 1 << cell
        yield mask


class Bias(NamedTuple):
    """An event of probability f is drawn with one within `relative`·f + `absolute` of f."""

    relative: float
    absolute: float


def rounding_bias(q: Sequence[float], k: int) -> Bias:
    """A bound on the effect of rounding the table.

    Finely rounded steps change each mask's probability by at most the product of their factors
    along the worst walk. Each other step moves at most its error times the chance of reaching it.

    Args:
        q: Each cell's failure probability.
        k: Ones in a mask.

    Returns:
        The bound, which holds for every event.

    Raises:
        InputError: As `threshold_table`.
    """
    exact, stride = _step_probabilities(q, k), len(q) - k + 1
    reach, drift = [1.0] + [0.0] * len(exact), [0.0] * (len(exact) + 1)
    absolute = 0.0
    for here, p in enumerate(exact[:-1]):
        rounded = round(p * CERTAIN) / CERTAIN
        error = abs(rounded - p)
        if error > _FINE * min(p, 1 - p):
            absolute += reach[here] * error
            error = 0.0
        for there, chance, drawn in ((here + stride, p, rounded), (here + 1, 1 - p, 1 - rounded)):
            if chance and there < len(exact):
                reach[there] += reach[here] * drawn
                drift[there] = max(drift[there], drift[here] + error / chance)
    return Bias(math.expm1(drift[len(exact) - 1]), absolute)


def _step_probabilities(q: Sequence[float], k: int) -> list[float]:
    n = len(q)
    check_size(n, k)
    if not all(0 <= x <= 1 for x in q):
        raise InputError("each probability must be from 0 to 1")
    stride = n - k + 1
    steps = [0.0] * table_words(n, k)
    # The log of the chance that the remaining cells hold just the remaining failures.
    rest = [0.0] * len(steps)
    for here in reversed(range(len(steps) - 1)):
        a, b = divmod(here, stride)
        fails = _log(q[a + b]) + rest[here + stride] if a < k else -math.inf
        works = _log(1 - q[a + b]) + rest[here + 1] if b < n - k else -math.inf
        most = max(fails, works)
        if most == -math.inf:
            rest[here], steps[here] = most, float(b == n - k)
        else:
            total = math.exp(fails - most) + math.exp(works - most)
            rest[here], steps[here] = most + math.log(total), math.exp(fails - most) / total
    if rest[0] == -math.inf:
        raise InputError(f"with these probabilities, exactly {k} cells can never fail")
    return steps


def _log(x: float) -> float:
    return math.log(x) if x else -math.inf
