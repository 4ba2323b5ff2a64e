"""What the host asks of a device, and the record of what has been answered."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from isoweight_models.protocol import Core, Kind, Reply, Table


class Load(NamedTuple):
    """Starts a core's stream. Each core ignores what it doesn't need."""

    core: Core
    k: int
    seed: int = 0
    mask: int = 0


class Job(NamedTuple):
    """One request, whose reply should have a body of `size` bytes, or of any size if None.

    It has a `body`, or else asks for `count` masks of a `load` from position `first`. `masks` and
    `clocks` say how much work it is.
    """

    kind: Kind
    size: int | None
    body: bytes = b""
    load: Load | None = None
    first: int = 0
    masks: int = 0
    clocks: int = 0


class Upload(NamedTuple):
    """A table that must be on the device while some jobs run."""

    table: Table
    words: Sequence[int]


class Piece(NamedTuple):
    """Job `number`, or the part of it that begins after so many masks."""

    number: int
    skip: int
    masks: int


class Answers:
    """The replies so far to some jobs. A stream's may come in pieces, in any order."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.awaited = {Piece(number, 0, job.masks) for number, job in enumerate(jobs)}
        self.received: dict[Piece, Reply] = {}

    def split(self, piece: Piece, masks: int) -> tuple[Piece, Piece]:
        rest = Piece(piece.number, piece.skip + masks, piece.masks - masks)
        halves = piece._replace(masks=masks), rest
        self.awaited.remove(piece)
        self.awaited.update(halves)
        return halves

    def take(self, piece: Piece, reply: Reply) -> None:
        self.awaited.remove(piece)
        self.received[piece] = reply

    def job(self, piece: Piece) -> Job:
        job = self.jobs[piece.number]
        if piece.masks == job.masks:
            return job
        size, clocks = (x * piece.masks // job.masks for x in (job.size or 0, job.clocks))
        return job._replace(
            first=job.first + piece.skip, masks=piece.masks, size=size, clocks=clocks
        )

    def replies(self) -> list[Reply]:
        joined = []
        for _, pieces in groupby(sorted(self.received), lambda piece: piece.number):
            parts = [self.received[piece] for piece in pieces]
            joined.append(parts[-1]._replace(body=b"".join(part.body for part in parts)))
        return joined


class ReplyLimit:
    """The bytes of masks to ask for at once: halved while replies get lost, and then regained."""

    _LEAST = 32

    def __init__(self, most: int) -> None:
        self.bytes = self._most = most
        self._trouble = self._successes = 0

    def lost(self, size: int) -> None:
        if size > self.bytes:
            return  # it was asked for before the last halving
        self._trouble, self._successes = self._trouble + 2, 0
        if self._trouble >= 8:
            self.bytes, self._trouble = max(self._LEAST, self.bytes // 2), 0

    def all_lost(self) -> None:
        self.bytes, self._successes = max(self._LEAST, self.bytes // 8), 0

    def arrived(self) -> None:
        self._trouble, self._successes = max(0, self._trouble - 1), self._successes + 1
        if self._successes >= 64:
            self.bytes, self._successes = min(self._most, 2 * self.bytes), 0
