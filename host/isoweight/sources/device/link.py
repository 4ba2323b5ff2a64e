"""Gets each request answered exactly once, over a link that may lose or damage any byte."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from isoweight.sources.device.jobs import Answers, Job, Load, Piece, ReplyLimit, Upload
from isoweight.sources.device.ports import Port
from isoweight_models import protocol
from isoweight_models.errors import DeviceError
from isoweight_models.protocol import Identity, Kind, Reply, Status, Table

_MOST_SETBACKS = 4
_MOST_LOSSES = 500
REPLY_OVERHEAD = protocol.HEADER.size + 6
# Clocks a second that a served virtual board manages even on a busy machine.
_SLOWEST_CLOCK = 100_000


class _Setback(Exception):
    """The device's state is unknown. The message says why."""


class _Flight(NamedTuple):
    piece: Piece | None
    room: int
    seconds: float
    size: int


def _no_pulse(masks: int) -> None:
    pass


class Link:
    """Requests are pipelined, up to the size of the device's queue. Replies come in order, so one
    that arrives shows that all still awaited before it are lost. Those are asked for again under
    new tags, and a reply to an old tag is ignored.
    """

    def __init__(self, port: Port) -> None:
        self.port = port
        self.retries = 0
        self.restarts = 0
        self._reader = protocol.ReplyReader()
        self._limit = ReplyLimit(port.reply_bytes)
        self._tag = 0
        self._stream = 0
        self._place: tuple[Load | None, int] = (None, 0)
        self._tables: dict[Table, Sequence[int]] = {}
        self._in_step = False
        self._identity: Identity | None = None
        self._heard = False
        self.perform([])

    @property
    def identity(self) -> Identity:
        assert self._identity is not None
        return self._identity

    def perform(
        self,
        jobs: Sequence[Job],
        upload: Upload | None = None,
        pulse: Callable[[int], None] = _no_pulse,
    ) -> list[Reply]:
        """Each job's reply. `pulse` is told of the masks done, and may raise to give up."""
        answers = Answers(jobs)
        setbacks = done = 0
        slack = 1
        while True:
            try:
                if not self._in_step:
                    self._restart(pulse)
                    slack *= 2  # it is alive, so perhaps it was only slow
                self._in_step = False
                if upload is not None and self._tables.get(upload.table) != upload.words:
                    self._upload(upload, pulse)
                self._pump(answers, pulse, slack)
                self._in_step = True
                return answers.replies()
            except _Setback as setback:
                self._in_step = False
                self.restarts += self._identity is not None
                setbacks = 1 if len(answers.received) > done else setbacks + 1
                slack, done = min(slack, 8), len(answers.received)
                if setbacks >= _MOST_SETBACKS:
                    raise DeviceError(f"{self.port.name}: {setback}") from None

    def close(self) -> None:
        if not self._in_step:
            with suppress(DeviceError):
                self.port.write(protocol.request(Kind.ABORT, 0))
        self.port.close()

    def _restart(self, pulse: Callable[[int], None]) -> None:
        """Empty the device's queue, and forget all that it was thought to hold."""
        self._tables.clear()
        self._place = (None, 0)
        answers = Answers([Job(Kind.ABORT, 0), Job(Kind.IDENTIFY, None)])
        self._pump(answers, pulse)
        try:
            identity = Identity.unpack(answers.replies()[1].body)
        except DeviceError as error:
            raise DeviceError(f"{self.port.name}: {error}") from None
        if self._identity not in (None, identity):
            raise DeviceError(f"{self.port.name}: the device was reprogrammed during the run")
        self._identity = identity

    def _upload(self, upload: Upload, pulse: Callable[[int], None]) -> None:
        table, words = upload
        self._tables.pop(table, None)
        self._place = (None, 0)  # a core may have run ahead on the old table
        step = min(256, self.identity.queue_bytes // 12)
        bodies = (
            protocol.write_body(table, first, words[first : first + step])
            for first in range(0, len(words), step)
        )
        self._pump(Answers([Job(Kind.WRITE, 0, body) for body in bodies]), pulse)
        self._tables[table] = words

    def _pump(self, answers: Answers, pulse: Callable[[int], None], slack: int = 1) -> None:
        # Lost pieces go to the back, so that one pass through a long stream fetches them all.
        waiting = deque(sorted(answers.awaited))
        flights: dict[int, _Flight] = {}
        losses = 0
        since = time.monotonic()
        self._heard = False
        while answers.awaited:
            self._launch(answers, waiting, flights)
            oldest = next(iter(flights.values()))
            data = self.port.read(max(1, oldest.size - self._reader.pending))
            self._heard |= bool(data)
            masks = 0
            for reply in self._reader.feed(data or b""):
                if reply.tag not in flights:
                    continue
                since, self._heard = time.monotonic(), False
                while (tag := next(iter(flights))) != reply.tag:
                    lost = flights.pop(tag)
                    if lost.piece is not None:
                        waiting.append(lost.piece)
                        self._limit.lost(lost.size - REPLY_OVERHEAD)
                        self.retries += 1
                        losses += 1
                if (piece := flights.pop(tag).piece) is not None:
                    self._check(answers.job(piece), reply)
                    answers.take(piece, reply)
                    self._limit.arrived()
                    masks += piece.masks
                    losses = 0
            pulse(masks)
            if losses > _MOST_LOSSES:
                raise DeviceError(f"{self.port.name}: the link damages nearly every reply")
            late = time.monotonic() - since - slack * oldest.seconds > self.port.patience
            if late or data is None:
                if self._heard:
                    self._limit.all_lost()
                raise _Setback(
                    "bytes arrive, but no intact reply. Is it running an isoweight bitstream?"
                    if self._heard
                    else "the device stopped answering"
                    if self._identity
                    else "no answer. Is this the board's UART, and is its bitstream loaded?"
                )

    def _launch(self, answers: Answers, waiting: deque[Piece], flights: dict[int, _Flight]) -> None:
        """Send as many waiting jobs as the device has room for."""
        identity = self._identity
        width = protocol.mask_bytes(identity.n) if identity else 0
        room = identity.queue_bytes if identity else 64
        room -= sum(flight.room for flight in flights.values())
        clock_hz = (identity.clock_hz if identity else 0) or _SLOWEST_CLOCK
        baud = (identity.baud if identity else 0) or protocol.BAUD
        frames = []

        def send(piece: Piece | None, job: Job, need: int) -> None:
            body, clocks = job.body, job.clocks
            if job.load is not None:
                body, skipped = self._run_body(job.load, job.first, job.masks, width)
                clocks += clocks * skipped // job.masks
            size = (job.size or 0) + REPLY_OVERHEAD
            self._tag = (self._tag + 1) & 0xFFFF
            seconds = clocks / clock_hz + 20 * size / baud
            flights[self._tag] = _Flight(piece, need, seconds, size)
            frames.append(protocol.request(job.kind, self._tag, body))

        while waiting:
            job = answers.job(waiting[0])
            if job.kind is Kind.STREAM and job.masks > (most := self._limit.bytes // width or 1):
                waiting.extendleft(reversed(answers.split(waiting.popleft(), most)))
                continue
            need = protocol.REQUEST_OVERHEAD
            need += len(job.body) if job.load is None else protocol.RUN.size + width
            if need > room and flights:
                break
            send(waiting.popleft(), job, need)
            room -= need
        if frames and not waiting:
            # An empty write, whose reply shows at once if the last jobs were lost.
            send(None, Job(Kind.WRITE, 0), protocol.REQUEST_OVERHEAD)
        if frames:
            self.port.write(b"".join(frames))

    def _run_body(self, load: Load, first: int, count: int, width: int) -> tuple[bytes, int]:
        """A request for part of a stream, and how many masks the device must skip to reach it."""
        current, position = self._place
        if load != current or first < position:
            self._stream, position = (self._stream + 1) & 0xFFFF, 0
        self._place = (load, first + count)
        last = first + count - 1
        fields = protocol.RUN.pack(load.core, self._stream, first, load.k, last, load.seed)
        return fields + load.mask.to_bytes(width, "little"), first - position

    def _check(self, job: Job, reply: Reply) -> None:
        if reply.status == Status.RESET:
            raise _Setback("the device keeps resetting")
        refused = reply.status not in (Status.OK, Status.PERIOD_END)
        if refused or reply.kind != job.kind or job.size not in (None, len(reply.body)):
            deed = "refused" if refused else "gave a malformed reply to"
            raise DeviceError(f"{self.port.name}: the device {deed} a {job.kind.name} request")
