"""The bench of the whole device, through its byte streams. The array has a clock of its own."""

from collections import deque
from math import comb
from typing import Any

from isoweight_models import protocol
from isoweight_models.protocol import Core, Kind, Status
from isoweight_sim.benches.answers import identity_of
from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.benches.host import Host

_PATIENCE = 3000
_FOREVER = protocol.MAX_POSITION


def points(parameters: dict[str, Any]) -> list[str]:
    identity = identity_of(parameters)
    found = [f"{core.label} streamed" for core in identity.cores]
    found += ["damaged request", "queue overrun", "abort in a reply", "reset in a reply"]
    return found + ["fatal masks judged", "abort of the lanes"] * (identity.lanes > 0)


class _Wires:
    def __init__(self, harness: Harness) -> None:
        self.harness = harness
        self.unsent: deque[int] = deque()
        self.received = bytearray()
        self.host = Host(harness, self.unsent.extend, self._receive)
        self._held: int | None = None
        self._two_clocks = "lanes_clk" in harness.inputs
        self._rates = harness.random.choice([(1.0, 1.0), (0.8, 0.7), (1.0, 0.4)])

    async def reset(self) -> None:
        """Long enough to empty the crossing's synchronisers."""
        for _ in range(4):
            if self._two_clocks:
                await self.harness.clock("clk", "lanes_clk", rst=1, lanes_rst=1)
            else:
                await self.harness.clock(rst=1)
        self._held = None

    async def run(self, clocks: int) -> None:
        harness = self.harness
        for _ in range(clocks):
            while self._two_clocks and not harness.chance(self._rates[0]):
                await harness.clock("lanes_clk")
            both = self._two_clocks and harness.chance(self._rates[1])
            sending, ready = bool(self.unsent) and harness.chance(0.9), harness.chance(0.7)
            byte = self.unsent.popleft() if sending else harness.noise("rx_payload")
            inputs = {"rx_valid": sending, "rx_payload": byte, "tx_ready": ready}
            out = await harness.clock("clk", *["lanes_clk"] * both, **inputs)
            if self._held is not None:
                harness.expect(out, tx_valid=1, tx_payload=self._held)
            self._held = out["tx_payload"] if out["tx_valid"] and not ready else None
            if out["tx_valid"] and ready:
                harness.require(out["tx_payload"] >= 0, "a byte is undefined")
                self.received.append(out["tx_payload"])

    async def _receive(self) -> bytes:
        deadline = self.harness.clocks + _PATIENCE + 2 * len(self.unsent)
        while not self.received:
            self.harness.require(self.harness.clocks < deadline, "no reply came")
            await self.run(1)
        data, self.received = bytes(self.received), bytearray()
        return data


async def _connected(harness: Harness) -> tuple[_Wires, Host]:
    await (wires := _Wires(harness)).reset()
    await wires.host.expect(Kind.ABORT, b"", b"")
    return wires, wires.host


async def generators(harness: Harness) -> None:
    wires, host = await _connected(harness)
    for core in host.identity.cores:
        await host.check_core(core, harness.random.choice([1, host.n // 2]), min(host.n, 3))
    await wires.run(60)
    harness.require(not wires.received, "bytes came out that nothing asked for")


async def lanes(harness: Harness) -> None:
    wires, host = await _connected(harness)
    core = host.identity.sampler
    endless = host.judge_body(host.order(core, host.n, 2**protocol.STEP_BITS))
    if not host.identity.lanes:
        return await host.expect(Kind.JUDGE, endless, b"", Status.REFUSED)
    host.post(Kind.JUDGE, endless)
    await wires.run(harness.random.randrange(130, 250))
    await host.expect(Kind.ABORT, b"", b"")
    await host.check_array(host.order(core, host.n // 2, 60, keep=5))
    if Core.DELAY in host.identity.cores:
        order = host.order(Core.DELAY, 2, min(comb(host.n, 2), 100))
        await host.check_array(order._replace(partial=True))
    return harness.cover("abort of the lanes")


async def damage(harness: Harness) -> None:
    """A request that is damaged, or too long for the queue, gets no reply and spoils no other."""
    _, host = await _connected(harness)
    good = protocol.request(Kind.IDENTIFY, 0x0102)
    for place in range(1, len(good) - 1):
        before, byte, after = good[:place], good[place], good[place + 1 :]
        changes = (b"", bytes([byte, byte]), bytes([byte ^ 1 << place % 8]))
        host.send(before + changes[place % 3] + after)
    host.send(harness.random.randbytes(30) + protocol.frame(b"") + b"\x7d")
    host.send(protocol.request(Kind.IDENTIFY, 0, bytes(host.identity.queue_bytes + 60)))
    await host.expect(Kind.IDENTIFY, b"", host.identity.pack())
    harness.hit |= {"damaged request", "queue overrun"}


async def refusals(harness: Harness) -> None:
    """An intact request that makes no sense is answered, and the next is served."""
    _, host = await _connected(harness)
    order = host.order(host.identity.sampler, 1)
    for kind, body in (
        (Kind.STREAM | 0x80, b""),
        (Kind.STREAM, host.run_body(order)[:-1]),
        (Kind.STREAM, host.run_body(order)[:5]),
        (Kind.STREAM, host.run_body(order._replace(k=host.n + 1))),
        (Kind.WRITE, b"\0\0\0\x09"),
        (Kind.ABORT, b"more"),
    ):
        await host.expect(kind, body, b"", Status.REFUSED)
    await host.check_core(order.core, 1, length=1)


async def abort(harness: Harness) -> None:
    """It ends a reply, or a skip that would never end, and empties the queue."""
    wires, host = await _connected(harness)
    for first in (0, _FOREVER):
        core = harness.random.choice(list(host.identity.cores & ~Core.CONDITIONAL))
        host.post(Kind.STREAM, host.run_body(host.order(core, 1), first, _FOREVER))
        host.post(Kind.IDENTIFY)
        await wires.run(harness.random.randrange(200, 280))
        await host.expect(Kind.ABORT, b"", b"")
    await host.check_core(core, 1, length=1)
    harness.cover("abort in a reply")


async def reset(harness: Harness) -> None:
    """It is reported until an abort."""
    wires, host = await _connected(harness)
    order = host.order(host.identity.sampler, 1)
    host.post(Kind.STREAM, host.run_body(order, 0, _FOREVER))
    await wires.run(250)
    await wires.reset()
    for _ in range(2):
        await host.expect(Kind.STREAM, host.run_body(order), b"", Status.RESET)
    await host.expect(Kind.ABORT, b"", b"")
    await host.check_core(order.core, 1, length=1)
    harness.cover("reset in a reply")


SCENARIOS = scenarios(generators, lanes, damage, refusals, abort, reset)
