"""A Dask cluster as a source. It runs the very batches that one machine would."""

from __future__ import annotations

import logging
import secrets
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from functools import partial
from importlib.metadata import version
from typing import Any

from isoweight.core.batch import Batch, BatchShape, Generator, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.sources.cpu import CpuSource
from isoweight_models.errors import DeviceError, InputError, ToolError
from isoweight_models.support.messages import argument

_CONNECT_SECONDS = 10
_NO_WORKERS_SECONDS = 60
_POLL_SECONDS = 0.25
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
                f"{argument('scheduler')} needs Dask: pip install 'isoweight[cluster]'"
            ) from None
        self._address = address
        self.shapes: Mapping[Generator, BatchShape] = CpuSource(problem).shapes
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
        # A task and not scattered data, so that the scheduler can make it again for a new worker.
        self._engine = self._client.submit(
            _engine, problem, version("isoweight"), key=_key("model")
        )
        self._slots = 2

    @property
    def slots(self) -> int:
        """Enough tasks in flight to hide the round trips. Workers may join at any time."""
        self._slots = max(self._slots, 3 * self._threads())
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
        future = None
        staffed = time.monotonic()
        while True:
            try:
                if future is None:
                    future = self._client.submit(work, self._engine, key=_key("batches"))
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                pass
            except (Exception, CancelledError) as error:  # whatever a worker or the link raised
                raise _Lost from error
            pulse(0)
            if time.monotonic() - staffed > _NO_WORKERS_SECONDS:
                if not self._threads():
                    raise DeviceError(f"the cluster at {self._address} has no workers")
                staffed = time.monotonic()

    def _threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except (OSError, AttributeError, RuntimeError) as error:  # a closed client has no scheduler
            raise DeviceError(f"lost the Dask scheduler at {self._address}") from error


class _Lost(Exception):
    pass


def _key(kind: str) -> str:
    return f"isoweight-{kind}-{secrets.token_hex(8)}"


def _engine(problem: Problem, release: str) -> CpuSource:
    if version("isoweight") != release:
        raise ToolError(f"a worker has isoweight {version('isoweight')}, and this is {release}")
    return CpuSource(problem)


def _run(batches: Sequence[Batch], engine: CpuSource) -> list[Tally]:
    return [engine.run(batch, lambda _: None) for batch in batches]
