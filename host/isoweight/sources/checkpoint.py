"""A journal of finished batches, from which a killed run carries on.

A run is a fixed function of its tallies. So resuming is running again from the start, with the
journal answering for every batch that it has seen.
"""

from __future__ import annotations

import base64
import hashlib
import json
import os
import threading
import time
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from isoweight.core.batch import (
    Batch,
    BatchShape,
    Generator,
    KeptMasks,
    Pulse,
    Source,
    Tally,
    largest_bundle,
    run_bundle,
)
from isoweight.core.files import write_text
from isoweight.core.problem import Problem
from isoweight_models.errors import DeviceError, InputError

CHECKPOINT_FORMAT = 1
_KIND = "isoweight checkpoint"
_SYNC_SECONDS = 5.0
_COLUMNS = {"masks": "u1", "chain": "<i8", "share": "<f8"}
"""Of kept masks. Each is stored as base64 of the zlib of its bytes."""

_Identity = dict[str, Any]


def _identity(problem: Problem, batch: Batch) -> _Identity:
    """All that a tally depends on, by name, so that a later release can still tell what it holds.

    The fields are listed here because they are the file's format, which a change to `Batch` must
    not alter unseen.
    """
    identity: _Identity = {"problem": problem.digest[:16], "generator": batch.generator.value}
    for name in ("failures", "chains", "length", "seed", "first", "gamma"):
        identity[name] = getattr(batch, name)
    if ladder := batch.ladder:
        course = [ladder.start, ladder.steps, ladder.blocks, ladder.moves, ladder.stride]
        identity["ladder"] = _digest(course)
        identity["log_scale"] = ladder.log_scale
        identity["partition"] = ladder.partition.digest
        identity["part"] = _digest([ladder.tilts, ladder.part, ladder.of_cuts])
    if batch.keep:
        identity["keep"] = batch.keep
    if batch.lives:
        identity["lives"] = _digest(astuple(batch.lives))
    return identity


def _digest(value: Any) -> str:
    return hashlib.sha256(_text(value).encode()).hexdigest()[:16]


def _stored(tally: Tally) -> dict[str, Any]:
    def packed(array: NDArray[Any], kind: str) -> str:
        return base64.b64encode(zlib.compress(array.astype(kind).tobytes(), 1)).decode()

    stored = asdict(replace(tally, kept=()))
    stored["kept"] = [
        {"chains": part.chains, "leverage": part.leverage, "width": part.masks.shape[1]}
        | {name: packed(getattr(part, name), kind) for name, kind in _COLUMNS.items()}
        for part in tally.kept
    ]
    return {key: value for key, value in stored.items() if value or key not in ("kept", "longest")}


def _restored(stored: dict[str, Any]) -> Tally:
    def kept(part: dict[str, Any]) -> KeptMasks:
        masks, chain, share = (
            np.frombuffer(zlib.decompress(base64.b64decode(part[name])), kind)
            for name, kind in _COLUMNS.items()
        )
        rows = masks.reshape(len(share), part["width"])
        return KeptMasks(part["chains"], rows, chain.reshape(len(share)), share, part["leverage"])

    return Tally() + Tally(**{**stored, "kept": tuple(map(kept, stored.get("kept", ())))})


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


class Checkpoint:
    """JSON lines: a header, then one line a batch. Only the last can be torn by a kill."""

    def __init__(self, path: str | os.PathLike[str], problem: Problem, model: str) -> None:
        self._path = Path(path)
        self._tallies: dict[str, Tally] = {}
        self._writing = threading.Lock()
        self._synced = time.monotonic()
        self._full: OSError | None = None
        self.reused = 0
        header = {"kind": _KIND, "format": CHECKPOINT_FORMAT, "digest": problem.digest}
        self._lock = FileLock(f"{self._path}.lock")
        try:
            if self._path.exists() and not self._path.is_file():
                raise self._error("a checkpoint must be an ordinary file")
            if not self._path.exists() or not self._path.stat().st_size:
                write_text(self._path, json.dumps({**header, "model": model}) + "\n")
            with self._path.open("rb") as file:  # before a lock file is left beside it
                self._check_header(file.readline(), problem.digest)
            self._lock.acquire(blocking=False)
            whole = self._read()
            self._file = self._path.open("ab", buffering=0)
            self._file.truncate(whole)
        except Timeout:
            raise self._error("another run is using this checkpoint") from None
        except OSError as error:
            self._lock.release()
            raise self._error(f"cannot use as a checkpoint: {error.strerror}") from error
        except InputError:
            self._lock.release()
            raise

    def recall(self, key: _Identity) -> Tally | None:
        tally = self._tallies.pop(_text(key), None)
        with self._writing:
            self.reused += tally.samples if tally else 0
        return tally

    def record(self, key: _Identity, tally: Tally) -> None:
        line = json.dumps({"batch": key, "tally": _stored(tally)}) + "\n"
        try:
            with self._writing:
                if self._full:
                    raise self._full
                rest = line.encode()
                while rest:  # a disk that fills takes part of a line, and reports nothing yet
                    rest = rest[self._file.write(rest) :]
                if time.monotonic() - self._synced > _SYNC_SECONDS:
                    os.fsync(self._file.fileno())
                    self._synced = time.monotonic()
        except OSError as error:
            self._full = error  # a line after a torn one would damage the file
            raise DeviceError(
                f"{self._path}: cannot write to the checkpoint: {error.strerror}. "
                "Make room, and the same command resumes"
            ) from error

    def close(self) -> None:
        self._file.close()
        self._lock.release()

    def _read(self) -> int:
        """Load the tallies, and return the length of the file's whole lines."""
        with self._path.open("rb") as file:
            whole = len(file.readline())
            for number, line in enumerate(file, 2):
                if not line.endswith(b"\n"):
                    break
                try:
                    entry = json.loads(line)
                    self._tallies[_text(entry["batch"])] = _restored(entry["tally"])
                except (ValueError, TypeError, KeyError, AttributeError, zlib.error):
                    raise self._error("the checkpoint is damaged here", number) from None
                whole += len(line)
        return whole

    def _check_header(self, line: bytes, digest: str) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("kind") != _KIND or line[-1:] != b"\n":
            raise self._error("not an isoweight checkpoint, so it was left as it is", 1)
        if header.get("format") != CHECKPOINT_FORMAT:
            raise self._error(f"checkpoint format {header.get('format')!r} needs a newer isoweight")
        if header.get("digest") != digest:
            raise self._error(
                f"this checkpoint is for another model ({header.get('model')!r}), or for other "
                "probabilities or another mission time. Name a new file"
            )

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, file=str(self._path), line=line)


class CheckpointedSource:
    """A source that asks the checkpoint first."""

    def __init__(self, source: Source, problem: Problem, checkpoint: Checkpoint) -> None:
        self._source, self._problem, self._checkpoint = source, problem, checkpoint
        self.name = source.name
        self.shapes: Mapping[Generator, BatchShape] = source.shapes
        self.bundle = largest_bundle(source)

    @property
    def slots(self) -> int:
        return self._source.slots

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        return self.run_bundle([batch], pulse)[0]

    def run_bundle(self, batches: Sequence[Batch], pulse: Pulse) -> list[Tally]:
        keys = [_identity(self._problem, batch) for batch in batches]
        tallies = {
            i: tally for i, key in enumerate(keys) if (tally := self._checkpoint.recall(key))
        }
        if missing := [i for i in range(len(batches)) if i not in tallies]:
            fresh = run_bundle(self._source, [batches[i] for i in missing], pulse)
            for i, tally in zip(missing, fresh, strict=True):
                self._checkpoint.record(keys[i], tally)
                tallies[i] = tally
        return [tallies[i] for i in range(len(batches))]

    def close(self) -> None:
        self._source.close()
