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

VERSION = 2
MAGIC = b"isow"
BAUD = 3_000_000

# Octet stuffing as in RFC 1662. Both special bytes have six ones, so fault masks rarely hold them.
FLAG = 0x7E
ESCAPE = 0x7D
FLIP = 0x20

MAX_LANES = 2048
MAX_POSITION = 2**32 - 1
STEP_BITS = 36
"""The array runs for at most 2 to this power of clocks at a time."""
SAMPLED_BITS = 24
"""The same, while it keeps a sample."""
MAX_KEEP = 63
PARTIAL = 0x80
TALLY_BYTES = 6
"""For each of the array's two counts."""
MAX_CHAIN = 2**31
"""The longest chain on a lane of protocol 1."""
DIGEST_BYTES = 16
COUNT_BYTES = 4

HEADER = struct.Struct("<BH")
"""Kind and tag, at the start of a request and of its reply."""
RUN = struct.Struct("<BHIHIQ")
"""Core, stream number, first position, k, last position and seed. The starting mask follows."""
JUDGE = struct.Struct("<BBBIHIQ")
"""Core, sample size, flags, sample offset, k, last position and seed. The mask follows."""
CHAIN = struct.Struct("<IQ")
"""In protocol 1: the last position of one lane's chain, and its seed. The mask follows."""
_IDENTITIES = {
    1: struct.Struct(f"<4sBHBBBHII{DIGEST_BYTES}s"),
    2: struct.Struct(f"<4sBHBHBHII{DIGEST_BYTES}sHI"),
}

REQUEST_OVERHEAD = HEADER.size + 4
"""What a request takes of the device's queue, beyond its body."""


class Kind(IntEnum):
    IDENTIFY = 1
    ABORT = 2
    WRITE = 3
    STREAM = 4
    COUNT = 5
    LANES = 6
    """Protocol 1 only."""
    JUDGE = 7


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
    """Protocol 1 only."""


def mask_bytes(n: int) -> int:
    return (n + 7) // 8


def send_queue_bytes(n: int) -> int:
    """What a board can hold for its UART. A reply that fits lets the next request run at once."""
    return max(512, 1 << (16 * mask_bytes(n) - 1).bit_length())


def tally_bytes(weights: bool) -> int:
    """In protocol 1: a lane's count of fatal masks, then their weights' sum if it has a weigher."""
    return 2 * COUNT_BYTES + WEIGHT_BITS // 8 if weights else COUNT_BYTES


def circuit_key(digest: bytes) -> bytes:
    """The part of a circuit's digest that a device holds, and that its wirings are drawn from."""
    return digest[:DIGEST_BYTES]


def judge_fields(
    core: int, k: int, seed: int, clocks: int, keep: int, offset: int, partial: bool
) -> bytes:
    """The body of a judge request, up to its mask."""
    high, low = divmod(clocks - 1, 2**32)
    return JUDGE.pack(core, keep, high | partial * PARTIAL, offset, k, low, seed)


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What a device says of itself.

    `digest` is the start of its circuit's digest, and is empty if it has no lanes. `weights` says
    whether the lanes serve unequal probabilities. `delay_weight` is the delay generator's greatest.
    `clock_hz` is the link's and `lane_hz` the lanes'. They and `baud` are 0 on the virtual board.
    """

    n: int
    cores: Core
    lanes: int = 0
    weights: bool = False
    queue_bytes: int
    clock_hz: int = 0
    baud: int = 0
    digest: bytes = b""
    delay_weight: int = 0
    lane_hz: int = 0
    version: int = VERSION

    @property
    def sampler(self) -> Core:
        """The shift generator that estimates use, and that feeds the lanes."""
        return self.cores & Core.MIXING or self.cores & Core.SHIFT

    def pack(self) -> bytes:
        contents = (self.n, self.cores, self.lanes, self.weights, self.queue_bytes)
        fields = (MAGIC, self.version, *contents, self.clock_hz, self.baud, self.digest)
        added = (self.delay_weight, self.lane_hz) if self.version > 1 else ()
        return _IDENTITIES[self.version].pack(*fields, *added)

    @classmethod
    def unpack(cls, body: bytes) -> Identity:
        version = body[len(MAGIC)] if body.startswith(MAGIC) and body != MAGIC else None
        if version is not None and version not in _IDENTITIES:
            raise DeviceError(
                f"the device speaks protocol {version} and this release speaks up to "
                f"{VERSION}: upgrade isoweight, or build and flash its bitstream again"
            )
        if version is None or len(body) != _IDENTITIES[version].size:
            raise DeviceError("the reply is not that of an isoweight device")
        fields = _IDENTITIES[version].unpack(body)[2:]
        n, cores, lanes, weights, queue, clock_hz, baud, digest, *added = fields
        delay_weight, lane_hz = added or (n * (Core.DELAY in Core(cores)), clock_hz * (lanes > 0))
        return cls(
            n=n,
            cores=Core(cores),
            lanes=lanes,
            weights=bool(weights),
            queue_bytes=queue,
            clock_hz=clock_hz,
            baud=baud,
            digest=digest if lanes else b"",
            delay_weight=delay_weight,
            lane_hz=lane_hz,
            version=version,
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
