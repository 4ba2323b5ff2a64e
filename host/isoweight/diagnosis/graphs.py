"""Circulant test graphs, in which processor i tests i + s, modulo n, for each offset s."""

import re
from collections.abc import Sequence

from isoweight_models.builders.checks import whole, within
from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted

Pair = tuple[int, int]
"""A test: the tester, and the processor that it tests. Both are numbered from 0."""

PARALLEL_OFFSETS = (1, 3)


def check_size(n: int) -> None:
    whole("the number of processors", n, 2)
    within("the number of processors", n, limits.PROCESSORS)


def read_offsets(text: str) -> list[int]:
    """Numbers and ranges between commas, as "1..4,9"."""
    offsets: list[int] = []
    for item in text.split(","):
        span = re.fullmatch(r"\s*([0-9]{1,6})\s*(?:\.\.\s*([0-9]{1,6})\s*)?", item)
        if span is None or not (steps := range(int(span[1]), int(span[2] or span[1]) + 1)):
            raise InputError(f"write the offsets as 1,3 or 1..4, not {quoted(text)}")
        offsets += steps
        within("the number of offsets", len(offsets), limits.PROCESSORS)
    return offsets


def circulant(n: int, offsets: Sequence[int] = PARALLEL_OFFSETS) -> list[Pair]:
    """The tests, offset by offset. In one offset's round, each tests once and is tested once.

    Args:
        n: How many processors there are.
        offsets: Processor i tests i + d, round the ring, for each offset d.

    Returns:
        Pairs of the tester and the tested, numbered from 0.

    Raises:
        InputError: An argument is wrong.
    """
    check_size(n)
    for offset in offsets:
        whole(f"an offset among {n:,} processors", offset, 1, n - 1)
    if not offsets or len(set(offsets)) < len(offsets):
        raise InputError("give one or more offsets, each once")
    within("the number of tests", n * len(offsets), limits.MUTUAL_TESTS)
    return [(i, (i + offset) % n) for offset in offsets for i in range(n)]


def diagnosability(n: int, offsets: Sequence[int] = PARALLEL_OFFSETS) -> int:
    """The most faults that a circulant graph's tests always locate, with no further test.

    Two fault sets can give one syndrome if they differ in a set Z, and both hold all of Z's other
    testers. Sharing Z evenly, each has ⌈|Z|/2⌉ + |testers| members. Twice that, before rounding, is
    2·|Z and its testers| − |Z|, whose least value a minimum cut finds. By symmetry, Z holds 0.

    Args:
        n: How many processors there are.
        offsets: Processor i tests i + d, round the ring, for each offset d.

    Returns:
        That number of faults.

    Raises:
        InputError: An argument is wrong.
    """
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import maximum_flow

    testers, tested = np.array(circulant(n, offsets)).T
    each, source, sink, uncut = np.arange(n), 2 * n, 2 * n + 1, 4 * n
    arcs = (
        (source, 0, uncut),
        (source, each[1:], 1),
        (each, n + each, uncut),
        (tested, n + testers, uncut),
        (n + each, sink, 2),
    )
    tails, heads, capacities = np.hstack(
        [np.vstack(np.broadcast_arrays(*arc)) for arc in arcs], dtype=np.int32
    )
    network = coo_array((capacities, (tails, heads)), shape=(sink + 1, sink + 1)).tocsr()
    return (int(maximum_flow(network, source, sink).flow_value) - n - 1) // 2
