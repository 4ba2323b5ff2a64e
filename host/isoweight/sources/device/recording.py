"""The file that holds a recorded stream. docs/recordings.md is its specification."""

import math
import os
import struct
import threading
import zlib
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isoweight.core.batch import Batch, BatchShape, Generator
from isoweight.core.files import replacing
from isoweight.sources.device.driver import Masks, has_weight
from isoweight_models.errors import InputError
from isoweight_models.protocol import mask_bytes
from isoweight_models.support.messages import argument

MAGIC = b"\x89isoweight stream\r\n"
VERSION = 1

_VERSION = struct.Struct("<H")
_HEAD = struct.Struct("<HIII?")
_BLOCK = struct.Struct("<BHQQIII")
_CRC = struct.Struct("<I")
_END, _CHAINS, _PERIOD = range(3)


class RecordedBlock(NamedTuple):
    """`chains` runs of `length` masks, from chain or position `first` of a batch."""

    kind: int
    failures: int
    seed: int
    first: int
    chains: int
    length: int
    crc: int
    offset: int


def _sealed(record: bytes) -> bytes:
    return record + _CRC.pack(zlib.crc32(record))


def check_replaceable(path: str) -> None:
    """A recording may take the place of another, but not of a model named by mistake."""
    with suppress(OSError):  # writing the file will name the fault
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                if file.read(len(MAGIC)) not in (MAGIC, b""):
                    raise InputError(
                        f"is not a recording, so {argument('record')} won't replace it. Name a "
                        "new file",
                        file=path,
                    )


class Recorder:
    """The file appears, whole, on `close`. Safe to call from several threads."""

    def __init__(self, path: str, n: int, shapes: Mapping[Generator, BatchShape]) -> None:
        self._stack = ExitStack()
        self._file = self._stack.enter_context(replacing(path))
        self._lock = threading.Lock()
        self._failed = False
        shape = shapes[Generator.SHIFT]
        fields = (shape.batch_size, shape.chain_length, shape.memory, Generator.DELAY in shapes)
        self._write(MAGIC + _VERSION.pack(VERSION) + _sealed(_HEAD.pack(n, *fields)))

    def add_chains(self, batch: Batch, first: int, masks: Masks) -> None:
        self._add(_CHAINS, batch.failures, batch.seed, first, batch.length, masks)

    def add_period(self, batch: Batch, first: int, masks: Masks) -> None:
        self._add(_PERIOD, batch.failures, 0, first, len(masks), masks)

    def close(self) -> None:
        self._write(_sealed(_BLOCK.pack(_END, 0, 0, 0, 0, 0, 0)))
        self._stack.close()

    def _add(self, kind: int, k: int, seed: int, first: int, length: int, masks: Masks) -> None:
        data = masks.tobytes()
        head = _BLOCK.pack(kind, k, seed, first, len(masks) // length, length, zlib.crc32(data))
        self._write(_sealed(head) + data)

    def _write(self, data: bytes) -> None:
        with self._lock:
            if self._failed:
                return
            try:
                self._file.write(data)
            except OSError:
                self._failed = True
                with self._stack:  # removes the draft, and words the error
                    raise


class Recording:
    """A recording's index. Masks are read, and checked, only when they are asked for."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.chains: dict[int, dict[tuple[int, int, int], RecordedBlock]] = {}
        """For each weight, the blocks by seed, first chain and chain length, in file order."""
        self._periods: dict[int, dict[int, RecordedBlock]] = {}
        try:
            self._file = Path(path).open("rb")  # noqa: SIM115 - closed by `close`
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror}", file=path) from error
        try:
            self._index()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def period(self, k: int) -> list[RecordedBlock]:
        """The blocks of this weight's period, in order, or none unless they are all there."""
        blocks, position = [], 0
        while (block := self._periods.get(k, {}).get(position)) is not None:
            blocks.append(block)
            position += block.length
        return blocks if position == math.comb(self.n, k) else []

    def masks(self, block: RecordedBlock) -> Masks:
        self._file.seek(block.offset)
        data = self._read(self._size(block))
        masks = np.frombuffer(data, np.uint8).reshape(-1, mask_bytes(self.n))
        if zlib.crc32(data) != block.crc or not has_weight(masks, self.n, block.failures):
            raise self._damaged(block.offset)
        return masks

    def _index(self) -> None:
        if self._file.read(len(MAGIC)) != MAGIC:
            raise InputError("is neither a serial port nor a recorded stream", file=self.path)
        (version,) = _VERSION.unpack(self._read(_VERSION.size))
        if version != VERSION:
            raise InputError(
                f"is a recording of format {version}, and this release reads {VERSION}",
                file=self.path,
            )
        self.n, *shape, self.has_delay = self._record(_HEAD)
        self.shape = BatchShape(*shape)
        if not self.n or not all(shape):
            raise self._damaged(len(MAGIC))
        while (
            block := RecordedBlock._make((*self._record(_BLOCK), self._file.tell()))
        ).kind != _END:
            if block.kind > _PERIOD or block.failures > self.n or not self._size(block):
                raise self._damaged(block.offset)
            # A batch that moved to another device in mid-run has some of its blocks twice.
            if block.kind == _CHAINS:
                key = (block.seed, block.first, block.length)
                self.chains.setdefault(block.failures, {}).setdefault(key, block)
            else:
                self._periods.setdefault(block.failures, {}).setdefault(block.first, block)
            size = os.fstat(self._file.fileno()).st_size
            self._file.seek(min(block.offset + self._size(block), size))

    def _size(self, block: RecordedBlock) -> int:
        return block.chains * block.length * mask_bytes(self.n)

    def _record(self, layout: struct.Struct) -> tuple[int, ...]:
        offset = self._file.tell()
        record = self._read(layout.size + _CRC.size)
        if record != _sealed(record[: layout.size]):
            raise self._damaged(offset)
        return layout.unpack_from(record)

    def _read(self, size: int) -> bytes:
        try:
            data = self._file.read(size)
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror}", file=self.path) from error
        if len(data) < size:
            raise InputError(f"is cut short at byte {self._file.tell():,}", file=self.path)
        return data

    def _damaged(self, offset: int) -> InputError:
        return InputError(f"is damaged near byte {offset:,}", file=self.path)
