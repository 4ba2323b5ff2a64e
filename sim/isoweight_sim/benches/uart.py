"""Drives a board's top through its UART pins, from a host whose baud rate is off."""

import logging
from random import Random
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext.uart import UartSink, UartSource

from isoweight_models.protocol import Kind, Status
from isoweight_sim.benches.host import Host
from isoweight_sim.runner import bench_parameters


@cocotb.test(timeout_time=10, timeout_unit="ms")
@cocotb.parametrize(mismatch=[-0.02, 0.02])
async def talks_to_a_host_whose_rate_is_off(top: Any, mismatch: float) -> None:
    async def receive() -> bytes:
        return bytes(await sink.read())

    random = Random(cocotb.RANDOM_SEED)
    host = Host(bench_parameters(), lambda data: source.write_nowait(data), receive, random)
    identity = host.identity
    # The models round a bit to whole nanoseconds, downwards. Round it away from the board's.
    bit_ns = 1e9 / identity.baud / (1 + mismatch)
    baud = 1e9 / (int(bit_ns) + (mismatch < 0) + 0.5)
    top.rst.value, top.hold.value = 0, 1
    source = UartSource(top.rx, baud=baud)
    # The clock divider has no reset, so an edge at time zero would race its initial value.
    Clock(top.clk, 2 * round(5e11 / identity.lane_hz), "ps", impl="gpi").start(start_high=False)
    await ClockCycles(top.clk, 40)
    sink = UartSink(top.tx, baud=baud)
    for model in (source, sink):
        model.log.setLevel(logging.WARNING)

    async def release() -> None:
        top.hold.value = 0
        await ClockCycles(top.clk, 300 * round(identity.lane_hz / identity.clock_hz))

    await release()
    # A glitch, a break and noise come before the first frame.
    for nanoseconds in (40, 9000):
        top.rx.value = 0
        await Timer(nanoseconds, "ns")
        top.rx.value = 1
        await Timer(4000, "ns")
    host.send(random.randbytes(8))
    await host.connect()
    assert top.led.value == 1
    await host.check_core(identity.sampler, host.n // 2, length=12)
    assert await host.check_array(identity.sampler, host.n // 2, 200, keep=3 * identity.weights)

    top.hold.value = 1
    await Timer(8000, "ns")
    await release()
    await host.expect(Kind.WRITE, b"", b"", Status.RESET)
