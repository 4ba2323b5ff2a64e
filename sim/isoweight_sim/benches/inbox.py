"""The bench of the inbox: every intact frame that fits comes out once, in order, and no other."""

from collections import deque
from typing import Any

from isoweight_models import protocol
from isoweight_models.protocol import ESCAPE, FLAG, Kind
from isoweight_sim.benches.harness import Harness, scenarios

_END = None
_CRC_BYTES = 4
_ABORT_CLOCKS = 2
"""From an abort request's closing flag to `abort`."""


def points(parameters: dict[str, Any]) -> list[str]:
    return [
        "escaped flag",
        "escaped escape",
        "empty request",
        "bytes in successive clocks",
        "entry stalled",
        "queue wraps round",
        "frame just fits",
        "frame just too long",
        "byte lost",
        "byte repeated",
        "bit flipped",
        "damaged abort",
        "abort with an entry on offer",
        "abort with an empty queue",
        "reset in a frame",
    ]


class _Link:
    def __init__(self, harness: Harness) -> None:
        self.harness, self.random = harness, harness.random
        self.depth: int = harness.parameters["depth"]
        self.pace = self.readiness = 1.0
        self.due: deque[int | None] = deque()
        self._aborts: dict[int, list[int | None]] = {}
        self._stalled = self._busy = False
        self._taken = 0

    def content(self, length: int) -> bytes:
        """Never an abort, and rich in the bytes that need escaping."""
        likely = (FLAG, ESCAPE, FLAG ^ protocol.FLIP, ESCAPE ^ protocol.FLIP, Kind.ABORT)
        choices = [*likely, *self.random.randbytes(10)]
        return bytes([Kind.STREAM, *self.random.choices(choices, k=length)][:length])

    async def reset(self) -> None:
        await self.harness.clock(rst=1)
        self.due.clear()
        self._stalled = False

    async def clock(self, byte: int | None = None) -> None:
        harness, ready = self.harness, self.harness.chance(self.readiness)
        flush = self._aborts.pop(harness.clocks, None)
        payload = harness.noise("rx_payload") if byte is None else byte
        out = await harness.clock(
            rx_valid=byte is not None, rx_payload=payload, requests_ready=ready
        )
        harness.expect(out, rx_ready=1, abort=flush is not None)
        harness.cover("bytes in successive clocks", self._busy and byte is not None)
        harness.require(out["requests_valid"] or not self._stalled, "an entry was withdrawn")
        self._busy, self._stalled = byte is not None, bool(out["requests_valid"]) and not ready
        if out["requests_valid"]:
            harness.require(self.due, "an entry came out that no intact frame holds")
            entry = self.due[0]
            harness.expect(out, requests_end=entry is _END, requests_data=entry or 0)
            harness.cover("entry stalled", not ready)
            if ready:
                self.due.popleft()
                self._taken += 1
                harness.cover("queue wraps round", self._taken > self.depth)
        if flush is not None:
            harness.cover("abort with an entry on offer", out["requests_valid"])
            harness.cover("abort with an empty queue", not self.due)
            self.due, self._stalled = deque(flush), False

    async def wait(self, clocks: int) -> None:
        for _ in range(clocks):
            await self.clock()

    async def send_bytes(self, data: bytes) -> None:
        for byte in data:
            while not self.harness.chance(self.pace):
                await self.clock()
            await self.clock(byte)

    async def send(self, content: bytes) -> None:
        """A frame that must come out. It shares its opening flag with the one before."""
        await self.send_bytes(protocol.frame(content)[1:])
        if content[:1] == bytes([Kind.ABORT]):
            self._aborts[self.harness.clocks - 1 + _ABORT_CLOCKS] = [*content, _END]
            await self.wait(_ABORT_CLOCKS)
        else:
            self.due += [*content, _END]
        self.harness.cover("escaped flag", FLAG in content)
        self.harness.cover("escaped escape", ESCAPE in content)
        self.harness.cover("empty request", not content)

    async def go_round(self) -> None:
        """Leaves the queue's pointers at its last place, so that it next fills as they wrap."""
        while (self._taken + 1) % self.depth:
            await self.send(b"")
            await self.drain()

    async def drain(self, left: int = 0) -> None:
        readiness, self.readiness = self.readiness, self.readiness or 1.0
        deadline = self.harness.clocks + 40 * self.depth
        while len(self.due) > left:
            self.harness.require(self.harness.clocks < deadline, "an intact frame never came out")
            await self.clock()
        await self.wait(0 if left else 8)
        self.readiness = readiness


async def _after_reset(harness: Harness) -> _Link:
    link = _Link(harness)
    await link.reset()
    return link


async def back_pressure(harness: Harness) -> None:
    """Frames of all lengths, as fast as the queue has room for them."""
    link = await _after_reset(harness)
    for link.pace, link.readiness in ((1.0, 1.0), (1.0, 0.3), (0.3, 1.0), (0.7, 0.7)):
        for length in (0, 1, *link.random.sample(range(link.depth // 2), 4)):
            await link.drain(left=link.depth - 1 - length - _CRC_BYTES)
            await link.send(link.content(length))
    await link.drain()


async def overflow(harness: Harness) -> None:
    """A frame that doesn't fit is dropped whole, and harms neither of its neighbours."""
    link = await _after_reset(harness)
    link.readiness = 0
    for before in (0, 1, link.random.randrange(2, link.depth // 2)):
        if before == 1:
            await link.go_round()
        # One place is always free. A waiting frame has an end marker, and one entry on offer.
        room = link.depth - 1 - before - _CRC_BYTES
        await link.send(link.content(before))
        for excess in (1, 2, link.depth):
            await link.send_bytes(protocol.frame(link.content(room + excess)))
        await link.send(link.content(room))
        await link.drain()
    harness.hit |= {"frame just fits", "frame just too long"}


async def damage(harness: Harness) -> None:
    """Each byte of a frame is lost, repeated and changed in turn, among intact frames."""
    link = await _after_reset(harness)
    for kind in (Kind.STREAM, Kind.ABORT):
        good = protocol.frame(bytes([kind, FLAG, 7]))
        for place in range(1, len(good) - 1):
            byte = good[place]
            changes = {
                "byte lost": [],
                "byte repeated": [byte, byte],
                "bit flipped": [byte ^ 1 << link.random.randrange(8)],
            }
            for point, change in changes.items():
                # The inbox takes a run of escapes for one, so the frame is then still intact.
                if change != [ESCAPE, ESCAPE]:
                    await link.send_bytes(good[:place] + bytes(change) + good[place + 1 :])
                    harness.cover("damaged abort" if kind is Kind.ABORT else point)
            await link.send(link.content(2))
    await link.send_bytes(link.random.randbytes(100) + bytes([ESCAPE, FLAG]))
    await link.send(link.content(3))
    await link.drain()


async def abort(harness: Harness) -> None:
    """An abort overtakes all that is queued, in whichever clock of a fetch it arrives."""
    link = await _after_reset(harness)
    for link.readiness in (0, 0.5, 1.0):
        for pause in range(4):
            await link.send(link.content(20))
            await link.wait(pause)
            await link.send(bytes([Kind.ABORT, pause, 0]))
            await link.send(link.content(4))
            await link.drain()
    await link.send(bytes([Kind.ABORT]))
    await link.drain()


async def reset(harness: Harness) -> None:
    link = await _after_reset(harness)
    link.readiness = 0.2
    for cut in (0, 1, 2, 5):
        await link.send(link.content(12))
        await link.send_bytes(protocol.frame(bytes([FLAG, 1, 2]))[1:][:cut])
        await link.reset()
        harness.cover("reset in a frame", cut)
        await link.send(link.content(3))
        await link.drain()


SCENARIOS = scenarios(back_pressure, overflow, damage, abort, reset)
