"""What test results imply in the PMC model, as far as that takes no search.

A good tester tells the truth and a faulty one says anything. So whoever passes a faulty processor
is faulty, and of a tester and the one that it fails, at least one is.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import islice

from isoweight.core.deadline import Deadline

Result = tuple[int, int, bool]
"""The tester, the processor that it tested, and whether that passed."""


class Knowledge:
    """The processors that are settled so far, given that at most `faults` of the n are faulty."""

    def __init__(self, n: int, faults: int, results: Iterable[Result] = ()) -> None:
        self.n = n
        self.faults = faults
        self.good: set[int] = set()
        self.faulty: set[int] = set()
        self.results: list[Result] = []
        self._passes: dict[int, list[int]] = defaultdict(list)
        self._passed_by: dict[int, list[int]] = defaultdict(list)
        self._opponents: dict[int, list[int]] = defaultdict(list)
        for result in results:
            self.record(*result)

    @property
    def spare(self) -> int:
        """How many faults may still be hidden."""
        return self.faults - len(self.faulty)

    @property
    def contradicted(self) -> bool:
        return self.spare < 0 or not self.faulty.isdisjoint(self.good)

    def is_open(self, processor: int) -> bool:
        return processor not in self.good and processor not in self.faulty

    def open(self) -> list[int]:
        return list(filter(self.is_open, range(self.n)))

    def record(self, tester: int, tested: int, passed: bool) -> None:
        self.results.append((tester, tested, passed))
        if passed:
            self._passes[tester].append(tested)
            self._passed_by[tested].append(tester)
        else:
            self._opponents[tester].append(tested)
            self._opponents[tested].append(tester)
        if tester in self.good:
            (self.clear if passed else self.blame)(tested)
        if tested in (self.faulty if passed else self.good):
            self.blame(tester)

    def clear(self, processor: int) -> None:
        """Take a processor to be good, with all that follows."""
        pending = [processor]
        while pending:
            if (one := pending.pop()) not in self.good:
                self.good.add(one)
                pending += self._passes[one]
                for opponent in self._opponents[one]:
                    self.blame(opponent)

    def blame(self, processor: int) -> None:
        """Take a processor to be faulty, with all that follows."""
        pending = [processor]
        while pending:
            if (one := pending.pop()) not in self.faulty:
                self.faulty.add(one)
                pending += self._passed_by[one]

    def backers(self, processor: int) -> Iterator[int]:
        """An open processor, then those that would be faulty if it were, nearest first."""
        seen, queue = {processor}, deque([processor])
        yield processor
        while queue:
            for tester in self._passed_by[queue.popleft()]:
                if tester not in seen and tester not in self.faulty:
                    seen.add(tester)
                    queue.append(tester)
                    yield tester

    def clear_the_well_backed(self, deadline: Deadline) -> None:
        """Clear each processor that has too many backers for all of them to be faulty."""
        before = None
        while self.spare != before:
            before = self.spare
            for processor in filter(self.is_open, range(self.n)):
                deadline.tick()
                if self.spare < 0:
                    return
                if next(islice(self.backers(processor), self.spare, None), None) is not None:
                    self.clear(processor)
