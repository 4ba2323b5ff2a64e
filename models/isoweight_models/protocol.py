"""The byte protocol between the host and a device. docs/protocol.md is its specification.

Every request gets one reply, in order, and says all that its reply depends on, tables apart. So
the host recovers from any damage by asking again.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import NamedTuple

from isoweight_models.errors import DeviceError, InputError
from isoweight_models.weigher import WEIGHT_BITS

VERSION = 1
MAGIC = b"isow"
BAUD = 3_000_000

# Octet stuffing as in RFC 1662. Both special bytes have six ones, so fault masks rarely hold them.
FLAG = 0x7E
ESCAPE = 0x7D
FLIP = 0x20

MAX_LANES = 255
MAX_POSITION = 2**32 - 1
MAX_CHAIN = 2**31
DIGEST_BYTES = 16
COUNT_BYTES = 4

HEADER = struct.Struct("<BH")
"""Kind and tag, at the start of a request and of its reply."""
RUN = struct.Struct("<BHIHIQ")
"""Core, stream number, first position, k, last position and seed. The starting mask follows."""
CHAIN = struct.Struct("<IQ")
"""The last position of one lane's chain, and its seed. The starting mask follows."""
_IDENTITY = struct.Struct(f"<4sBHBBBHII{DIGEST_BYTES}s")

REQUEST_OVERHEAD = HEADER.size + 4
"""What a request takes of the device's queue, beyond its body."""


class Kind(IntEnum):
    IDENTIFY = 1
    ABORT = 2
    WRITE = 3
    STREAM = 4
    COUNT = 5
    LANES = 6


class Status(IntEnum):
    OK = 0
    PERIOD_END = 1
    """All is well, and the last mask ended the delay generator's period."""
    RESET = 2
    """The device has been reset since the last abort, so its tables may be gone."""
    REFUSED = 3


class Core(IntFlag):
    SHIFT = 1
    MIXING = 2
    DELAY = 4
    CONDITIONAL = 8

    @classmethod
    def named(cls, label: str) -> Core:
        for core in cls:
            if core.label == label:
                return core
        raise InputError(f"no core is called {label!r}; there are {(~cls(0)).label}")

    @property
    def label(self) -> str:
        return ", ".join(str(core.name).lower() for core in self)


class Table(IntEnum):
    THRESHOLDS = 0
    COSTS = 1


def mask_bytes(n: int) -> int:
    return (n + 7) // 8


def tally_bytes(weights: bool) -> int:
    """A lane's count of fatal masks, and then the sum of their weights if it has a weigher."""
    return 2 * COUNT_BYTES + WEIGHT_BITS // 8 if weights else COUNT_BYTES


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What a device says of itself.

    `digest` is the start of its circuit's digest, and is empty if it has no evaluator.
    `clock_hz` and `baud` are 0 on the virtual board.
    """

    n: int
    cores: Core
    lanes: int = 0
    weights: bool = False
    queue_bytes: int
    clock_hz: int = 0
    baud: int = 0
    digest: bytes = b""

    @property
    def sampler(self) -> Core:
        """The shift generator that estimates use, and that each lane has a copy of."""
        return self.cores & Core.MIXING or self.cores & Core.SHIFT

    def pack(self) -> bytes:
        contents = (self.n, self.cores, self.lanes, self.weights, self.queue_bytes)
        return _IDENTITY.pack(MAGIC, VERSION, *contents, self.clock_hz, self.baud, self.digest)

    @classmethod
    def unpack(cls, body: bytes) -> Identity:
        if len(body) > len(MAGIC) and body.startswith(MAGIC) and body[len(MAGIC)] != VERSION:
            raise DeviceError(
                f"the device speaks protocol {body[len(MAGIC)]} and this release speaks "
                f"{VERSION}: build and flash its bitstream again"
            )
        if len(body) != _IDENTITY.size or not body.startswith(MAGIC):
            raise DeviceError("the reply is not that of an isoweight device")
        _, _, n, cores, lanes, weights, queue, clock_hz, baud, digest = _IDENTITY.unpack(body)
        return cls(
            n=n,
            cores=Core(cores),
            lanes=lanes,
            weights=bool(weights),
            queue_bytes=queue,
            clock_hz=clock_hz,
            baud=baud,
            digest=digest if lanes else b"",
        )


class Reply(NamedTuple):
    kind: int
    tag: int
    body: bytes
    status: int


def frame(content: bytes) -> bytes:
    """Add the CRC-32, escape, and put a flag at each end."""
    checked = content + zlib.crc32(content).to_bytes(4, "little")
    return b"\x7e" + checked.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


def request(kind: int, tag: int, body: bytes = b"") -> bytes:
    return frame(HEADER.pack(kind, tag) + body)


def write_body(table: Table, address: int, words: Iterable[int]) -> bytes:
    return b"".join(word.to_bytes(4, "little") for word in (table << 24 | address, *words))


class ReplyReader:
    """Finds the intact replies in a byte stream that arrives in any pieces."""

    _LONGEST = 1 << 20

    def __init__(self) -> None:
        self._partial = b""

    @property
    def pending(self) -> int:
        """The bytes so far of the frame that is arriving."""
        return len(self._partial)

    def feed(self, data: bytes) -> list[Reply]:
        *pieces, partial = (self._partial + data).split(b"\x7e")
        self._partial = partial[-self._LONGEST :]
        replies = []
        for piece in filter(None, pieces):
            plain = piece.replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")
            content, check = plain[:-4], int.from_bytes(plain[-4:], "little")
            if len(content) > HEADER.size and zlib.crc32(content) == check:
                kind, tag = HEADER.unpack_from(content)
                replies.append(Reply(kind, tag, content[HEADER.size : -1], content[-1]))
        return replies
