"""The bench of a board's top, at its UART pins, from a host whose baud rate is off."""

import logging
from typing import Any

from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext.uart import UartSink, UartSource

from isoweight_models.protocol import Kind, Status
from isoweight_sim.benches.answers import identity_of
from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.benches.host import Host

_MISMATCH = 0.02
_RESET_CLOCKS = 256
_PATIENCE_BITS = 1000


def points(parameters: dict[str, Any]) -> list[str]:
    return ["fast host", "slow host", "fatal masks judged", "noise at power-up", "held in reset"]


class _Board:
    def __init__(self, harness: Harness, mismatch: float) -> None:
        self.harness, identity = harness, identity_of(harness.parameters)
        self._divisor = round(identity.lane_hz / identity.clock_hz)
        self._period_ps = 2 * round(5e11 / identity.lane_hz)
        # The models round a bit to whole nanoseconds, downwards. Round it away from the board's.
        self._bit_ns = int(1e9 / identity.baud / (1 + mismatch)) + (mismatch < 0)
        self._source = UartSource(harness.pin("rx"), baud=1e9 / (self._bit_ns + 0.5))
        self._source.log.setLevel(logging.WARNING)
        self.host = Host(harness, self._source.write_nowait, self._receive)

    async def power_up(self) -> None:
        self.harness.drive(rst=0, hold=1)
        # Low first: a first edge out of X would spoil the divider, which has no reset.
        Clock(self.harness.pin("clk"), self._period_ps, "ps", impl="gpi").start(start_high=False)
        await self.hold()
        self._sink = UartSink(self.harness.pin("tx"), baud=1e9 / (self._bit_ns + 0.5))
        self._sink.log.setLevel(logging.WARNING)
        await self.link_clocks(_RESET_CLOCKS + 10)

    async def hold(self) -> None:
        self.harness.drive(hold=1)
        await self.link_clocks(20)
        self.harness.drive(hold=0)

    async def link_clocks(self, count: int) -> None:
        await ClockCycles(self.harness.pin("clk"), count * self._divisor)
        self.harness.clocks += count * self._divisor

    async def line(self, level: int, bits: float) -> None:
        self.harness.pin("rx").value = level
        await self._wait(bits)

    async def _wait(self, bits: float) -> None:
        await Timer(round(bits * self._bit_ns), "ns")
        self.harness.clocks += round(1000 * bits * self._bit_ns / self._period_ps)

    async def _receive(self) -> bytes:
        for _ in range(0, _PATIENCE_BITS, 10):
            if not self._sink.empty():
                return bytes(self._sink.read_nowait())
            await self._wait(10)
        raise self.harness.failure("no reply came")


async def fast_host(harness: Harness) -> None:
    """A glitch, a break and noise come before the first frame."""
    await (board := _Board(harness, _MISMATCH)).power_up()
    for bits in (0.12, 14):
        await board.line(0, bits)
        await board.line(1, 12)
    host = board.host
    host.send(harness.random.randbytes(4))
    await host.expect(Kind.ABORT, b"", b"")
    harness.expect(harness.sample(), led=1)
    await host.check_array(host.order(host.identity.sampler, host.n // 2, 100, keep=3))
    for kind, body in ((0x80, b""), (Kind.WRITE, bytes(5)), (Kind.STREAM, b"\1")):
        await host.expect(kind, body, b"", Status.REFUSED)
    harness.hit |= {"fast host", "noise at power-up"}


async def slow_host(harness: Harness) -> None:
    """`hold` resets the device, which then says so."""
    await (board := _Board(harness, -_MISMATCH)).power_up()
    host = board.host
    await host.expect(Kind.ABORT, b"", b"")
    await board.hold()
    await board.link_clocks(_RESET_CLOCKS + 10)
    await host.expect(Kind.WRITE, b"", b"", Status.RESET)
    await host.expect(Kind.IDENTIFY, b"", host.identity.pack())
    await host.expect(Kind.ABORT, b"", b"")
    await host.check_core(host.identity.sampler, 2, length=2)
    harness.hit |= {"slow host", "held in reset"}


SCENARIOS = scenarios(fast_host, slow_host)
