"""The bench of the framer: its bytes are those of `protocol.frame`, whatever the stalls."""

from collections import deque
from typing import Any

from isoweight_models import protocol
from isoweight_models.protocol import ESCAPE, FLAG
from isoweight_sim.benches.harness import Harness, scenarios

_AFTER_ABORT = 3
"""Bytes that may still come before the flag: the one on offer, and an escaped one's two."""


def points(parameters: dict[str, Any]) -> list[str]:
    return [
        "part of one byte",
        "full part",
        "reply of several parts",
        "escaped flag",
        "escaped escape",
        "escape in the CRC",
        "escape stalled",
        "abort in a frame",
        "abort in the CRC",
        "abort when idle",
        "reset in a frame",
    ]


class _Sender:
    def __init__(self, harness: Harness) -> None:
        self.harness, self.random = harness, harness.random
        self.width: int = harness.parameters["width"]
        self.pace = self.readiness = 1.0
        self.due: deque[int] = deque()
        self._parts: deque[dict[str, int]] = deque()
        self._offering = False
        self._held: int | None = None
        self._grace: int | None = None

    def post(self, content: bytes) -> None:
        frame = protocol.frame(content)
        self.due += frame[1:]
        cover = self.harness.cover
        cover("escaped flag", FLAG in content)
        cover("escaped escape", ESCAPE in content)
        cover("escape in the CRC", len(frame) > len(content) + 6 + sum(map(_special, content)))
        while content:
            size = self.random.choice([1, self.width, self.random.randint(1, self.width)])
            part, content = content[:size], content[size:]
            data = int.from_bytes(part + self.random.randbytes(self.width - len(part)), "little")
            self._parts.append(
                {"replies_data": data, "replies_count": len(part), "replies_last": not content}
            )
            cover("part of one byte", len(part) == 1)
            cover("full part", len(part) == self.width)
            cover("reply of several parts", content)

    def post_any(self, length: int) -> None:
        choices = [FLAG, ESCAPE, *self.random.randbytes(8)]
        self.post(bytes(self.random.choices(choices, k=length)))

    async def reset(self) -> None:
        await self.harness.clock(rst=1)
        self._parts.clear()
        self.due, self._held, self._offering = deque([FLAG]), None, False

    async def abort(self) -> None:
        """What was begun is cut short by a flag. The executor withdraws its part meanwhile."""
        await self.clock(abort=True)
        self._parts.clear()
        self._offering, self._grace = False, _AFTER_ABORT
        for _ in range(200):
            await self.clock()
            if self._grace is None:
                break
        self.harness.require(self._grace is None, "no flag followed an abort")
        # The frame's own flag may have been on its way already.
        self.due, self._grace, readiness, self.readiness = deque(), 0, self.readiness, 1.0
        for _ in range(3):
            await self.clock()
        self._grace, self.readiness = None, readiness

    async def clock(self, *, abort: bool = False) -> None:
        harness, ready = self.harness, self.harness.chance(self.readiness)
        self._offering |= bool(self._parts) and harness.chance(self.pace)
        noise = {f"replies_{x}": harness.noise(f"replies_{x}") for x in ("data", "count", "last")}
        part = self._parts[0] if self._offering else noise
        out = await harness.clock(replies_valid=self._offering, tx_ready=ready, abort=abort, **part)
        if self._offering and out["replies_ready"]:
            self._parts.popleft()
            self._offering = False
        if self._held is not None:
            harness.expect(out, tx_valid=1, tx_payload=self._held)
        self._held = out["tx_payload"] if out["tx_valid"] and not ready else None
        harness.cover("escape stalled", self._held == ESCAPE)
        if not (out["tx_valid"] and ready):
            return
        if self._grace is not None and out["tx_payload"] == FLAG:
            self._grace = None
            return
        harness.require(self.due and self._grace != 0, "a byte came out that no reply holds")
        harness.expect(out, tx_payload=self.due.popleft())
        if self._grace:
            self._grace -= 1

    async def drain(self, left: int = 0) -> None:
        deadline = self.harness.clocks + 50 * len(self.due)
        while len(self.due) > left:
            self.harness.require(self.harness.clocks < deadline, "a reply never came out")
            await self.clock()


def _special(byte: int) -> bool:
    return byte in (FLAG, ESCAPE)


async def _after_reset(harness: Harness) -> _Sender:
    sender = _Sender(harness)
    await sender.reset()
    return sender


async def back_pressure(harness: Harness) -> None:
    sender = await _after_reset(harness)
    # Each of the CRC's four bytes needs an escape in one of these.
    for place in range(4):
        bodies = (number.to_bytes(2, "little") for number in range(1 << 16))
        sender.post(next(x for x in bodies if _special(protocol.frame(x)[-2 - place] ^ 0x20)))
    for sender.pace, sender.readiness in ((1.0, 1.0), (1.0, 0.3), (0.1, 1.0), (0.5, 0.5)):
        for length in (1, sender.width, *sender.random.sample(range(1, 4 * sender.width), 3)):
            sender.post_any(length)
        await sender.drain()
    for _ in range(10):
        await sender.clock()


async def abort(harness: Harness) -> None:
    """An abort at each byte of a frame. The next frame must be whole."""
    sender = await _after_reset(harness)
    for sender.readiness in (1.0, 0.4):
        for left in range(16):
            sender.post_any(10)
            await sender.drain(left)
            harness.cover("abort in a frame" if left > 5 else "abort in the CRC", left)
            harness.cover("abort when idle", not left)
            await sender.abort()
            sender.post_any(2)
            await sender.drain()


async def reset(harness: Harness) -> None:
    sender = await _after_reset(harness)
    sender.readiness = 0.6
    for left in range(1, 12, 2):
        sender.post_any(8)
        await sender.drain(left)
        await sender.reset()
        harness.cover("reset in a frame")
        sender.post_any(2)
        await sender.drain()


SCENARIOS = scenarios(back_pressure, abort, reset)
