"""Which of a Dask cluster's workers may be given batches: those that run this very code."""

import hashlib
import threading
import time
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import isoweight_models

_STALE_SECONDS = 0.5


@cache
def fingerprint() -> str:
    """Of the source. Two checkouts can have one version number, and draw different masks."""
    digest = hashlib.sha256()
    for package in (Path(__file__).parents[1], Path(isoweight_models.__file__).parent):
        for file in sorted(package.rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class Roster:
    """Each worker is asked before it gets a task, since one that cannot unpickle a task dies."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._lock = threading.Lock()
        self._asked = -_STALE_SECONDS
        self._threads: dict[str, int] = {}
        self._fit: set[str] = set()
        self.ever_staffed = False
        self.unfit: dict[str, str] = {}
        """Why each worker is left out."""

    def workers(self) -> dict[str, int]:
        """The address of each fit worker that is there now, with its number of threads."""
        with self._lock:
            if time.monotonic() - self._asked >= _STALE_SECONDS:
                present = self._client.nthreads()
                self._fit.intersection_update(present)
                self._examine([x for x in present if x not in self._fit and x not in self.unfit])
                self._threads = {x: threads for x, threads in present.items() if x in self._fit}
                self._asked = time.monotonic()
            return self._threads

    def _examine(self, newcomers: list[str]) -> None:
        ours = version("isoweight")
        alike = []
        for worker, found in self._ask(newcomers, version, "isoweight").items():
            if isinstance(found, PackageNotFoundError):
                self.unfit[worker] = "has no isoweight installed"
            elif found == ours:
                alike.append(worker)
            else:
                self.unfit[worker] = f"has isoweight {found}, and this is {ours}"
        for worker, found in self._ask(alike, fingerprint).items():
            if found == fingerprint():
                self._fit.add(worker)
                self.ever_staffed = True
            else:
                self.unfit[worker] = f"has another build of isoweight {ours}"

    def _ask(self, workers: list[str], *call: Any) -> dict[str, Any]:
        """One that cannot be reached is left out of the answers, and asked again later."""
        answers = self._client.run(*call, workers=workers, on_error="return") if workers else {}
        return {worker: x for worker, x in answers.items() if not isinstance(x, OSError)}

    def complaints(self) -> list[str]:
        causes: dict[str, list[str]] = {}
        for worker, cause in list(self.unfit.items()):
            causes.setdefault(cause, []).append(worker)
        return [
            f"the worker at {first}{f' (and {len(more):,} more)' * bool(more)} {cause}"
            for cause, (first, *more) in causes.items()
        ]
