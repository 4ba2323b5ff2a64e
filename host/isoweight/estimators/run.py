"""A run's goal and limits, and the loop that feeds batches to a source."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any

from isoweight.core.goal import AUTO_EXACT_SECONDS, Goal
from isoweight.core.result import Finding, Progress, Stop

if TYPE_CHECKING:
    from isoweight.core.batch import Batch, Source, Tally

_TICK_SECONDS = 0.1


class Halt(Exception):
    """Unwinds an estimator. What it has found so far stands."""

    def __init__(self, reason: Stop) -> None:
        self.reason = reason


def _bundles(batches: Iterable[Batch], most: int, slots: int) -> Iterator[list[Batch]]:
    """They grow as a round proves long, so that the last is a small part of any slot's work."""
    waiting, given = iter(batches), 0
    while bundle := list(islice(waiting, min(most, 1 + given // (2 * slots)))):
        given += len(bundle)
        yield bundle


class RunState:
    """Keeps the clock and the sample count, and knows the best finding at any moment."""

    def __init__(self, goal: Goal, progress: Callable[[Progress], None] | None = None) -> None:
        self.goal = goal
        self.samples = 0
        self.notices: list[str] = []
        self.bounds = 0.0, 1.0
        self.plans: dict[str, Any] = {}
        """Splitting's latest, by its problem's digest. An analysis may come back to it."""
        self.lift: Callable[[Finding], Finding] = lambda found: found
        """Where only a part is sampled, the bounds are its, and this gives the system's finding."""
        self._finding: Callable[[], Finding] = lambda: Finding("none")
        self._progress = progress
        self._activity = "starting"
        self._started = self._reported = time.monotonic()
        self._set_up = 0.0
        self._paused = False
        self._under_way = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_spent(self) -> float:
        """Those that count against the time limit."""
        return self.seconds - self._set_up

    @property
    def seconds_left(self) -> float:
        if self.goal.max_seconds is None or self._paused:
            return math.inf
        return self.goal.max_seconds + self._set_up - self.seconds

    @property
    def samples_left(self) -> float:
        return math.inf if self.goal.samples is None else self.goal.samples - self.samples

    def prove(self, low: float, high: float = 1.0) -> None:
        """Take it as proved that the unreliability is from `low` to `high`."""
        low = min(max(self.bounds[0], low), self.bounds[1])
        self.bounds = low, max(low, min(self.bounds[1], high))

    def finding(self) -> Finding:
        """The best so far, within the proved bounds."""
        return self.lift(self._finding().confined(self.bounds))

    def met_by(self, found: Finding) -> bool:
        """Bounds that are too far apart to give a value meet no goal, however loose."""
        found = self.lift(found.confined(self.bounds))
        return self.goal.met_by(found) and not math.isnan(found.figure.value)

    def exact_seconds(self, method: str) -> float:
        """How long an exact attempt may take. Under `auto`, half the time is kept for sampling."""
        if method == "exact":
            return self.seconds_left
        return min(AUTO_EXACT_SECONDS, self.seconds_left / 2)

    def begin(self, activity: str, finding: Callable[[], Finding] | None = None) -> None:
        """Name the work in hand, and say where its best finding is to be had from now on."""
        self._activity = activity
        self._finding = finding or self._finding
        self._report()

    @contextmanager
    def setting_up(self, activity: str) -> Iterator[None]:
        """One-off compilation doesn't count against the time limit."""
        before, began = self._activity, self.seconds
        self._paused = True
        self.begin(activity)
        try:
            yield
        finally:
            self._set_up += self.seconds - began
            self._paused = False
            self._activity = before

    def tick(self) -> None:
        """Call this often during long work. It reports progress and enforces the time limit."""
        if self.seconds_left <= 0:
            raise Halt(Stop.MAX_SECONDS)
        if time.monotonic() - self._reported >= 2 * _TICK_SECONDS:
            self._report()

    def execute(
        self, source: Source, batches: Iterable[Batch], take: Callable[[Batch, Tally], None]
    ) -> None:
        """Run batches side by side, but hand their tallies over in order.

        The order makes the sums independent of the number of workers. It also keeps a run that is
        cut short from favouring the batches that finish quickly.
        """
        from concurrent.futures import Future, ThreadPoolExecutor, wait

        from isoweight.core.batch import largest_bundle, run_bundle

        abandoned = threading.Event()

        def pulse(masks: int) -> None:
            self._under_way += masks  # only for display, so a lost update doesn't matter
            if abandoned.is_set():
                raise Halt(Stop.INTERRUPTED)

        slots = source.slots
        waiting = _bundles(batches, largest_bundle(source), slots)
        window: deque[tuple[list[Batch], Future[list[Tally]]]] = deque()
        pool = ThreadPoolExecutor(slots)
        try:
            while True:
                for bundle in islice(waiting, 4 * slots - len(window)):
                    window.append((bundle, pool.submit(run_bundle, source, bundle, pulse)))
                if not window:
                    return
                bundle, future = window.popleft()
                self.tick()
                while not wait([future], _TICK_SECONDS).done:
                    self.tick()
                for batch, tally in zip(bundle, future.result(), strict=True):
                    take(batch, tally)
                    self.samples += tally.samples
                    self._under_way = max(0, self._under_way - tally.samples)
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
            self._under_way = 0

    def _report(self) -> None:
        self._reported = time.monotonic()
        if self._progress is None:
            return
        goal, found = self.goal, self.finding()
        samples = self.samples + self._under_way
        done = max(
            (goal.rel_error / max(found.rel_error, goal.rel_error)) ** 2 if goal.rel_error else 0,
            samples / goal.samples if goal.samples else 0,
            1 - self.seconds_left / goal.max_seconds if goal.max_seconds else 0,
        )
        self._progress(
            Progress(
                self._activity,
                samples,
                self.seconds,
                found.unreliability,
                found.interval,
                min(done, 1.0),
            )
        )
