"""The bench of the UART, against a line that is timed in fractions of a clock."""

from typing import Any

from isoweight_sim.benches.harness import Harness, scenarios

_RATE_ERROR = 0.005
_MISMATCH = 0.03


def points(parameters: dict[str, Any]) -> list[str]:
    return [
        "byte of zeros",
        "byte of ones",
        "bytes sent back to back",
        "fast sender",
        "slow sender",
        "glitch",
        "stop bit missing",
        "break",
        "reset in a byte",
    ]


class _Line:
    def __init__(self, harness: Harness) -> None:
        self.harness, self.random = harness, harness.random
        self.bit = harness.parameters["clock_hz"] / harness.parameters["baud"]
        self.received: list[int] = []
        self.sent: list[int] = []
        """The level of `tx` in each clock."""
        self.unsent: list[int] = []
        self._time = 0.0

    def some_bytes(self) -> list[int]:
        """Fewer on a slow line, to keep the run short."""
        return [0x00, 0xFF, *self.random.randbytes(max(1, round(100 / self.bit)))]

    async def reset(self) -> None:
        await self.harness.clock(rst=1, rx=1)
        self.received, self.sent, self.unsent = [], [], []
        self._time = self.harness.clocks
        await self.hold(1, 0.5)

    async def hold(self, level: int, bits: float) -> None:
        harness = self.harness
        self._time += bits * self.bit
        while harness.clocks < self._time:
            byte = self.unsent[0] if self.unsent else harness.noise("sending_payload")
            out = await harness.clock(
                rx=level, sending_valid=bool(self.unsent), sending_payload=byte
            )
            self.sent.append(out["tx"])
            if out["sending_ready"]:
                del self.unsent[:1]
            if out["received_valid"]:
                self.received.append(out["received_payload"])

    async def send(self, byte: int, *, stretch: float = 1.0, stop: int = 1) -> None:
        for level in (0, *(byte >> i & 1 for i in range(8)), stop):
            await self.hold(level, stretch)

    async def expect_received(self, wanted: list[int]) -> None:
        await self.hold(1, 1.5 + self.random.random())
        found, self.received = self.received, []
        self.harness.require(found == wanted, f"received {found}, not {wanted}")

    def expect_sent(self, wanted: list[int]) -> None:
        """The bytes must follow with no gap, and each edge must be within a clock of its time."""
        levels = [x for byte in wanted for x in (0, *(byte >> i & 1 for i in range(8)), 1)]
        due = [i for i, level in enumerate(levels) if level != [1, *levels][i]]
        edges = [i for i in range(1, len(self.sent)) if self.sent[i] != self.sent[i - 1]]
        self.harness.require(self.sent[0] == 1 and len(edges) == len(due), "tx has wrong edges")
        for bits, clock in zip(due, edges, strict=True):
            error = abs(clock - edges[0] - bits * self.bit)
            self.harness.require(error <= 1 + _RATE_ERROR * bits * self.bit, f"bit {bits} is off")


async def _after_reset(harness: Harness) -> _Line:
    line = _Line(harness)
    await line.reset()
    return line


async def duplex(harness: Harness) -> None:
    """Bytes back to back in both directions, from a sender that is fast and one that is slow."""
    line = await _after_reset(harness)
    outgoing = line.some_bytes() + line.some_bytes()
    line.unsent = list(outgoing)
    for point, stretch in (("fast sender", 1 - _MISMATCH), ("slow sender", 1 + _MISMATCH)):
        for byte in (incoming := line.some_bytes()):
            await line.send(byte, stretch=stretch)
        await line.expect_received(incoming)
        harness.cover(point)
    await line.hold(1, _RATE_ERROR * 10 * len(outgoing))
    line.expect_sent(outgoing)
    harness.hit |= {"byte of zeros", "byte of ones", "bytes sent back to back"}


async def damage(harness: Harness) -> None:
    """None of these gives a byte, or spoils the next one."""
    line = await _after_reset(harness)
    for point in ("glitch", "stop bit missing", "break"):
        if point == "stop bit missing":
            await line.send(0x5A, stop=0)
        else:
            await line.hold(0, 0.25 if point == "glitch" else 13)
        await line.hold(1, 1)
        await line.send(byte := line.random.getrandbits(8))
        await line.expect_received([byte])
        harness.cover(point)


async def reset(harness: Harness) -> None:
    line = await _after_reset(harness)
    line.unsent = [0]
    await line.hold(0, 4)
    await line.reset()
    harness.cover("reset in a byte")
    line.unsent = [0xA5]
    await line.send(0x3C)
    await line.expect_received([0x3C])
    line.expect_sent([0xA5])


SCENARIOS = scenarios(duplex, damage, reset)
