"""The bench of the AXI4-Stream ports, which cocotbext-axi drives and receives."""

import logging
from collections import deque
from collections.abc import Iterator
from itertools import count
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from isoweight_models.conditional import THRESHOLD_BITS, table_words, threshold_table
from isoweight_models.core_limits import SEED_BITS
from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.benches.references import Fields, reference

_PAYLOAD = ("m_axis_tdata", "m_axis_tlast", "m_axis_tuser")


def points(core: dict[str, Any]) -> list[str]:
    found = ["transfer stalled", "reset with a transfer on offer"]
    found += ["tlast"] * (core["kind"] == "delay")
    return found + ["load in a stall", "load with a transfer"] * bool(_load_widths(core))


def _load_widths(core: dict[str, Any]) -> dict[str, int]:
    """The fields of a load's `tdata`, as the datasheet orders them."""
    kind, n, most = core["kind"], core["n"], core["max_k"] or core["n"]
    widths: dict[str, int] = {}
    if core["k"] is None and kind != "uniform":
        widths |= {"load_mask": n} if kind == "shift" else {"load_weight": most.bit_length()}
    return widths | ({} if kind == "delay" else {"load_seed": SEED_BITS})


class _Bus:
    def __init__(self, harness: Harness) -> None:
        self.harness, self.core, self.random = harness, harness.parameters, harness.random
        self.edge = RisingEdge(harness.pin("aclk"))
        self.sink = self._model(AxiStreamSink, "m_axis")
        self._sources = {
            name: self._model(AxiStreamSource, f"s_axis_{name}")
            for name in ("load", "table")
            if f"s_axis_{name}_tdata" in harness.widths
        }
        self._streams: deque[Iterator[Fields]] = deque()
        self._stream: Iterator[Fields] = iter(())
        self._beats: deque[tuple[int, int, int]] = deque()
        self._table: list[int] = []
        self._k = self.core["k"]

    def _model(self, kind: Any, prefix: str) -> Any:
        harness, name = self.harness, f"{self.harness.label}_{prefix}"
        logging.getLogger(f"cocotb.{harness.top._name}.{name}").setLevel(logging.ERROR)
        bus = AxiStreamBus.from_prefix(harness.top, name)
        return kind(bus, harness.pin("aclk"), harness.pin("aresetn"), reset_active_level=False)

    async def power_up(self) -> None:
        self.harness.drive(aresetn=0)
        Clock(self.harness.pin("aclk"), 10, "ns").start(start_high=False)
        await self.reset()
        cocotb.start_soon(self._watch())
        if self.core["kind"] == "conditional":
            await self._write_table()

    async def reset(self) -> None:
        await FallingEdge(self.harness.pin("aclk"))
        self.harness.cover("reset with a transfer on offer", self.harness.sample()["m_axis_tvalid"])
        self.harness.drive(aresetn=0)
        await self.edge
        await FallingEdge(self.harness.pin("aclk"))
        self.harness.drive(aresetn=1)
        self.sink.clear()
        self._beats.clear()
        self._streams = deque([] if "load" in self._sources else [reference(self.core, {})])
        self._stream = iter(())

    def stall(self, share: float) -> None:
        self.sink.set_pause_generator(self.harness.chance(share) for _ in count())

    async def load(self) -> None:
        """Starts a stream, which the receiver must reach before the next load."""
        if widths := _load_widths(self.core):
            fields = {name: self.random.getrandbits(width) for name, width in widths.items()}
            fields |= {"load_weight": self._k} if self._table and "load_weight" in fields else {}
            self._streams.append(reference(self.core, fields, self._table))
            await self._send("load", [(fields[name], widths[name]) for name in widths])

    async def take(self, beats: int) -> None:
        """Checks what is left of the older stream, and then this many transfers of the newest."""
        harness, deadline = self.harness, self.harness.clocks + 5000
        while beats:
            while not self._beats:
                harness.require(harness.clocks < deadline, "the stream stopped")
                await self.edge
                self._collect()
            data, last, user = self._beats.popleft()
            if user:
                harness.require(self._streams, "tuser is high, but no stream is due to begin")
                self._stream = self._streams.popleft()
            wanted = next(self._stream, None)
            harness.require(wanted, "a transfer came before any stream began")
            assert wanted is not None
            found = {"m_axis_tdata": data, "m_axis_tlast": last}
            harness.expect(found, m_axis_tdata=wanted.get("out_mask", wanted.get("out_value", 0)))
            if "out_last" in wanted:
                harness.expect(found, m_axis_tlast=wanted["out_last"])
                harness.cover("tlast", last)
            beats -= not self._streams

    def _collect(self) -> None:
        size = self.harness.widths["m_axis_tdata"] // 8
        while not self.sink.empty():
            frame = self.sink.recv_nowait(compact=False)
            for at in range(0, len(frame.tdata), size):
                data = int.from_bytes(frame.tdata[at : at + size], "little")
                self._beats.append((data, at + size == len(frame.tdata), frame.tuser[at]))

    async def _write_table(self) -> None:
        n = self.core["n"]
        self._k = n // 2 if self._k is None else self._k
        self._table = threshold_table([self.random.uniform(0.1, 0.9) for _ in range(n)], self._k)
        address_bits = (table_words(n, self.core["k"]) - 1).bit_length()
        for address, word in enumerate(self._table):
            await self._send("table", [(address, address_bits), (word, THRESHOLD_BITS)])

    async def _send(self, name: str, fields: list[tuple[int, int]]) -> None:
        data = b""
        for value, width in fields:
            spare = self.random.getrandbits(-width % 8)
            data += (spare << width | value).to_bytes(-(-width // 8), "little")
        await self._sources[name].send(data)
        await self._sources[name].wait()

    async def _watch(self) -> None:
        """The rules of AXI4-Stream that the receiving model takes on trust."""
        harness = self.harness
        held: dict[str, int] = {}
        while True:
            await self.edge
            harness.clocks += 1
            outputs = harness.sample()
            valid, ready = outputs["m_axis_tvalid"], harness.pin("m_axis_tready").value == 1
            if harness.pin("aresetn").value == 0:
                harness.expect(outputs, m_axis_tvalid=0)
            elif held:
                harness.expect(outputs, m_axis_tvalid=1, **held)
            held = {x: outputs[x] for x in _PAYLOAD if x in outputs and valid and not ready}
            harness.cover("transfer stalled", held)
            if outputs.get("s_axis_load_tready") and harness.pin("s_axis_load_tvalid").value == 1:
                harness.cover("load with a transfer" if ready else "load in a stall", valid)


async def _powered(harness: Harness) -> _Bus:
    bus = _Bus(harness)
    await bus.power_up()
    return bus


async def back_pressure(harness: Harness) -> None:
    bus = await _powered(harness)
    for share in (0, 0.3, 0.8):
        bus.stall(share)
        await bus.load()
        await bus.take(12)


async def reload(harness: Harness) -> None:
    """A load against a stopped receiver must leave the transfer that is on offer alone."""
    bus = await _powered(harness)
    await bus.load()
    for pause in (0, 1, 2, 40):
        await bus.take(2)
        bus.stall(1)
        await ClockCycles(harness.pin("aclk"), 4 * bus.core["n"] + 10)
        await bus.load()
        await ClockCycles(harness.pin("aclk"), pause + 1)
        bus.stall(pause / 80)
    await bus.take(2)


async def reset(harness: Harness) -> None:
    bus = await _powered(harness)
    for _ in range(3):
        bus.stall(0)
        await bus.load()
        await bus.take(2)
        bus.stall(1)
        await ClockCycles(harness.pin("aclk"), 4 * bus.core["n"] + 10)
        await bus.load()
        await bus.reset()
    bus.stall(0)
    await bus.load()
    await bus.take(2)


SCENARIOS = scenarios(back_pressure, reload, reset)
