"""A Dask cluster as a source. It runs the very batches that one machine would."""

from __future__ import annotations

import logging
import secrets
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from isoweight.core.batch import Batch, BatchShape, Generator, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.sources.cpu import CpuSource
from isoweight.sources.roster import Roster
from isoweight_models.errors import DeviceError, InputError, ToolError
from isoweight_models.support.messages import argument

_CONNECT_SECONDS = 10
_NO_WORKERS_SECONDS = 60
_UNFIT_SECONDS = 5
_POLL_SECONDS = 0.25
_FETCH_SECONDS = 5.0
_ATTEMPTS = 3


class ClusterSource:
    name = "cluster"
    # A few seconds' work. A task costs the client and the scheduler a tenth of a batch's time.
    bundle = 32

    def __init__(self, problem: Problem, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ToolError(
                f"{argument('scheduler')} needs Dask: pip install distributed"
            ) from None
        self._address = address
        self.shapes: Mapping[Generator, BatchShape] = CpuSource(problem).shapes
        # Dask's own table of versions would be a warning in the middle of a result.
        warnings.filterwarnings("ignore", "Mismatched versions found")
        # Its errors reach the user as ours. Left alone, it would print their tracebacks too.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self._client: Any = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except ValueError as error:
            raise InputError(f"{argument('scheduler')} {address}: {error}") from error
        except (OSError, RuntimeError) as error:
            raise DeviceError(f"no Dask scheduler answers at {address}: {error}") from error
        self._problem = problem
        self._roster = Roster(self._client)
        self._lock = threading.Lock()
        self._engine: tuple[Any, set[str]] = None, set()
        self._slots = 2

    @property
    def notices(self) -> list[str]:
        return [f"{complaint}, so it was not used" for complaint in self._roster.complaints()]

    @property
    def slots(self) -> int:
        """Enough tasks in flight to hide the round trips. Workers may join at any time."""
        self._slots = max(self._slots, 3 * sum(self._workers().values()))
        return self._slots

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        return self.run_bundle([batch], pulse)[0]

    def run_bundle(self, batches: Sequence[Batch], pulse: Pulse) -> list[Tally]:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                tallies = self._await(batches, pulse)
            except _Lost as lost:
                if attempt == _ATTEMPTS or self._client.status != "running":
                    cause = lost.__cause__
                    text = f"{type(cause).__name__}: {cause}"
                    raise DeviceError(f"the cluster at {self._address} failed: {text}") from cause
            else:
                break
        pulse(sum(tally.samples for tally in tallies))
        return tallies

    def close(self) -> None:
        self._client.close(timeout=2)

    def _await(self, batches: Sequence[Batch], pulse: Pulse) -> list[Tally]:
        # Dask would search a list for futures, and rebuild each dataclass in it.
        work = partial(_run, batches)
        future = engine = None
        allowed: set[str] = set()
        staffed, finished, patience = time.monotonic(), threading.Event(), _FETCH_SECONDS
        while True:
            workers = set(self._workers())
            try:
                if not workers:
                    self._give_up_after(time.monotonic() - staffed)
                    time.sleep(_POLL_SECONDS)
                else:
                    staffed, current = time.monotonic(), self._engine_for(workers)
                    # A task waits for ever if all the workers that it was allowed have gone.
                    if future is None or engine is not current or allowed.isdisjoint(workers):
                        engine, allowed = current, workers
                        future = self._submit(work, engine, "batches", workers)
                        future.add_done_callback(lambda _: finished.set())
                    # A time-out cancels the transfer too, so only a finished task is fetched.
                    if finished.wait(_POLL_SECONDS):
                        finished.clear()
                    if future.done():
                        return future.result(timeout=patience)
            except TimeoutError:
                patience *= 2
            except DeviceError:
                raise
            except (Exception, CancelledError) as error:  # whatever a worker or the link raised
                raise _Lost from error
            pulse(0)

    def _engine_for(self, workers: set[str]) -> Any:
        """A task and not scattered data, so that the scheduler can make it again."""
        with self._lock:
            if self._engine[1].isdisjoint(workers):
                self._engine = self._submit(CpuSource, self._problem, "model", workers), workers
            return self._engine[0]

    def _submit(self, function: Any, given: Any, kind: str, workers: set[str]) -> Any:
        key = f"isoweight-{kind}-{secrets.token_hex(8)}"
        return self._client.submit(function, given, key=key, workers=sorted(workers))

    def _give_up_after(self, seconds: float) -> None:
        complaints = self._roster.complaints()
        hopeless = complaints and not self._roster.ever_staffed
        if seconds > (_UNFIT_SECONDS if hopeless else _NO_WORKERS_SECONDS):
            why = f" that can be used: {'; '.join(complaints)}" * bool(complaints)
            raise DeviceError(f"the cluster at {self._address} has no workers{why}")

    def _workers(self) -> dict[str, int]:
        try:
            return self._roster.workers()
        except (OSError, AttributeError, RuntimeError, CancelledError) as error:
            # A closed client has no scheduler.
            raise DeviceError(f"lost the Dask scheduler at {self._address}") from error


class _Lost(Exception):
    pass


def _run(batches: Sequence[Batch], engine: CpuSource) -> list[Tally]:
    return [engine.run(batch, lambda _: None) for batch in batches]
