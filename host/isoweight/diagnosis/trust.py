"""Finds one good processor among many, when fewer than half are faulty."""

from collections.abc import Callable, Iterable

Passes = Callable[[int, int], bool]
"""Runs a test, given the tester and the tested, and tells whether that passed."""


def find_good(processors: Iterable[int], faults: int, passes: Passes) -> int:
    """It takes under 2·faults tests, and none reaches more than `faults` places ahead.

    The head of a chain tests the next in line, which becomes the head if it passes. If the head is
    faulty, so is the whole chain, so a chain longer than the faults has a good head. And once the
    chain has failed as many as its length, half of all those are faulty: they are set aside, with
    their share of the faults, and a new chain begins.
    """
    line = iter(processors)
    head, length, failed = next(line), 1, 0
    while length <= faults:
        if passes(head, tested := next(line)):
            head, length = tested, length + 1
        elif (failed := failed + 1) == length:
            faults -= length
            head, length, failed = next(line), 1, 0
    return head
