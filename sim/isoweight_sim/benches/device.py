"""Drives the device through its byte streams, with gaps on `rx` and back-pressure on `tx`."""

from collections import deque
from math import comb
from random import Random
from typing import Any

import cocotb
from cocotb.queue import Queue
from cocotb.triggers import Timer

from isoweight_models import protocol
from isoweight_models.protocol import Core, Kind, Status, Table
from isoweight_sim.benches.host import Host
from isoweight_sim.runner import bench_parameters

bounded = cocotb.test(timeout_time=1, timeout_unit="ms")
_FOREVER = protocol.MAX_POSITION


class _Wires:
    def __init__(self, top: Any) -> None:
        self.random = Random(cocotb.RANDOM_SEED)
        self.resetting = 1
        self.unsent: deque[int] = deque()
        self.received: Queue[bytes] = Queue()
        self.host = Host(bench_parameters(), self.unsent.extend, self.received.get, self.random)
        cocotb.start_soon(self._drive(top))

    async def _drive(self, top: Any) -> None:
        half, held = Timer(5, "ns"), None
        while True:
            reset, self.resetting = self.resetting, 0
            sending = bool(self.unsent) and not reset and self.random.random() < 0.9
            ready = self.random.random() < 0.7
            top.clk.value, top.rst.value, top.tx_ready.value = 0, reset, ready
            top.rx_valid.value = sending
            top.rx_payload.value = self.unsent.popleft() if sending else self.random.getrandbits(8)
            await half
            offered = None if reset or not top.tx_valid.value else int(top.tx_payload.value)
            assert reset or held in (None, offered), "a stalled byte changed"
            held = None if ready else offered
            if offered is not None and ready:
                self.received.put_nowait(bytes([offered]))
            top.clk.value = 1
            await half


async def _connected(top: Any) -> _Wires:
    wires = _Wires(top)
    await wires.host.connect()
    return wires


async def _clocks(count: int) -> None:
    await Timer(10 * count, "ns")


@bounded
async def cores_match_their_references(top: Any) -> None:
    wires = await _connected(top)
    host = wires.host
    for core in host.identity.cores:
        for k in sorted({0, 1, host.n // 3, host.n}):
            await host.check_core(core, k, length=min(host.n, 5))
    await _clocks(200)
    assert wires.received.qsize() == 0, "bytes came out that nothing asked for"


@bounded
async def lanes_match_the_references(top: Any) -> None:
    host = (await _connected(top)).host
    identity, core, k = host.identity, host.identity.sampler, host.n // 2
    if not identity.lanes:
        return await host.expect(Kind.JUDGE, host.judge_body(core, 1), b"", Status.REFUSED)
    hits = 0
    for clocks, keep in ((90, 5), (1, 1), (2, 0), (70, 63), (40, 1)):
        host.post(Kind.JUDGE, host.judge_body(core, 2**protocol.STEP_BITS, mask=2**host.n - 1))
        await _clocks(host.random.randrange(150, 400))
        await host.expect(Kind.ABORT, b"", b"")
        hits += await host.check_array(core, k, clocks, keep * identity.weights)
    assert hits, "no mask was fatal, so this showed nothing"
    if Core.DELAY in identity.cores:
        for clocks, partial in ((comb(host.n, 2), False), (comb(host.n, 2), True), (7, False)):
            await host.check_array(Core.DELAY, 2, clocks, partial=partial)
    for body in (
        host.judge_body(core, 2**protocol.STEP_BITS + 1),
        host.judge_body(core, 2**protocol.SAMPLED_BITS + 1, keep=1),
        host.judge_body(core, 1, keep=2 if identity.weights else 1),
        host.judge_body(core, 1, keep=protocol.MAX_KEEP + 2),
        host.judge_body(Core.CONDITIONAL, 1),
        host.judge_body(Core.DELAY, 1, k=identity.delay_weight + 1),
    ):
        await host.expect(Kind.JUDGE, body, b"", Status.REFUSED)
    await host.check_core(core, k, length=2)
    return None


@bounded
async def damaged_requests_are_dropped(top: Any) -> None:
    wires = await _connected(top)
    host, good = wires.host, protocol.request(Kind.IDENTIFY, 0x0102)
    for place in range(1, len(good) - 1):
        before, byte, after = good[:place], good[place], good[place + 1 :]
        for changed in (b"", bytes([byte, byte]), bytes([byte ^ 1 << place % 8])):
            host.send(before + changed + after)
    host.send(wires.random.randbytes(100) + protocol.frame(b"") + b"\x7d")
    host.send(protocol.request(Kind.IDENTIFY, 0, bytes(2 * host.identity.queue_bytes)))
    await host.expect(Kind.IDENTIFY, b"", host.identity.pack())


@bounded
async def malformed_requests_are_refused(top: Any) -> None:
    host = (await _connected(top)).host
    core = next(iter(host.identity.cores))
    for kind, body in (
        (0, b""),
        (Kind.STREAM | 0x80, host.run_body(core, 1, 0, 0)),
        (Kind.STREAM, host.run_body(core, 1, 0, 0)[:-1]),
        (Kind.STREAM, host.run_body(3, 1, 0, 0)),
        (Kind.STREAM, host.run_body(core, host.n + 1, 0, 0)),
        (Kind.WRITE, protocol.write_body(Table.THRESHOLDS, 0, [])[:-1] + b"\x09"),
        (Kind.WRITE, b"\0\0"),
        (Kind.ABORT, b"more"),
    ):
        await host.expect(kind, body, b"", Status.REFUSED)
    await host.check_core(core, 1, length=2)


@bounded
async def abort_ends_a_batch_and_empties_the_queue(top: Any) -> None:
    host = (await _connected(top)).host
    for core in host.identity.cores:
        await host.check_core(core, 1, length=1)
        for first in (0, _FOREVER):
            host.post(Kind.STREAM, host.run_body(core, 1, first, _FOREVER, seed=first, mask=1))
            host.post(Kind.IDENTIFY)
            await _clocks(host.random.randrange(40, 250))
            await host.expect(Kind.ABORT, b"", b"")
    await host.check_core(core, 1, length=2)


@bounded
async def a_reset_is_reported_until_an_abort(top: Any) -> None:
    wires = await _connected(top)
    host, core = wires.host, wires.host.identity.sampler
    host.post(Kind.STREAM, host.run_body(core, 1, 0, _FOREVER, mask=1))
    await _clocks(300)
    wires.resetting = 1
    for _ in range(2):
        await host.expect(Kind.STREAM, host.run_body(core, 1, 0, 0), b"", Status.RESET)
    await host.connect()
    await host.check_core(core, 1, length=2)
