"""What goes on a board: the device behind a UART, with its clocks, reset and activity LED."""

# mypy: disable-error-code="valid-type"

from typing import Any

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Instance, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from isoweight_hdl.device.top import Contents, Device
from isoweight_hdl.device.uart import Uart
from isoweight_models import protocol

LINK_CLOCK = "link_clock"
"""The name of the divided clock's net."""
_LED_SECONDS = 0.03


def fast_hz(contents: Contents) -> int:
    """The PLL's rate."""
    return contents.lane_hz or contents.clock_hz


def link_divisor(contents: Contents) -> int:
    return round(fast_hz(contents) / contents.clock_hz)


class BoardTop(wiring.Component):
    """All of a board's logic but its PLL and its pins' buffers.

    Its clock is the lanes'. The link, and the rest of the device, run on that clock divided. It is
    in reset from power-up, and whenever `hold` is high, and for a while after that.

    Parameters:
        contents: The device's. Its `lane_hz` must be a multiple of its `clock_hz`, or 0.
        clock_buffer: The cell, with ports `I` and `O`, that puts the divided clock on a global net.
            Most placers need none.
        reset_clocks: For how many of the link's clocks a reset goes on. A power of two.

    Members:
        rx, tx: The UART's lines. `rx` may change at any time.
        hold: Keeps it in reset. It may change at any time.
        led: Lit while bytes pass either way.
    """

    rx: In(1, init=1)
    tx: Out(1)
    hold: In(1)
    led: Out(1)

    def __init__(
        self, contents: Contents, clock_buffer: str | None = None, reset_clocks: int = 256
    ) -> None:
        self._contents, self._clock_buffer = contents, clock_buffer
        self._reset_clocks = reset_clocks
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m, contents = Module(), self._contents
        m.domains.link = link = ClockDomain()
        m.domains.lanes = lanes = ClockDomain()
        m.d.comb += [lanes.clk.eq(ClockSignal()), link.clk.eq(self._link_clock(m))]

        held = Signal()
        waited = Signal(range(self._reset_clocks + 1), reset_less=True)
        reset = Signal(init=1, reset_less=True)
        m.submodules.synchroniser = FFSynchronizer(self.hold, held, o_domain="link")
        m.d.link += [waited.eq(waited + ~waited[-1]), reset.eq(~waited[-1])]
        with m.If(held):
            m.d.link += waited.eq(0)
        m.d.comb += link.rst.eq(reset)
        m.submodules.lane_reset = FFSynchronizer(
            reset, lanes.rst, o_domain="lanes", init=1, stages=3
        )

        m.submodules.logic = DomainRenamer("link")(logic := Module())
        logic.submodules.uart = uart = Uart(clock_hz=contents.clock_hz, baud=contents.baud)
        logic.submodules.device = device = Device(contents, array_domain="lanes")
        depth = protocol.send_queue_bytes(contents.n)
        logic.submodules.queue = queue = SyncFIFOBuffered(width=8, depth=depth)
        wiring.connect(m, uart.received, device.rx)
        wiring.connect(m, device.tx, queue.w_stream)
        wiring.connect(m, queue.r_stream, uart.sending)
        m.d.comb += [uart.rx.eq(self.rx), self.tx.eq(uart.tx)]

        glow = Signal(int(_LED_SECONDS * contents.clock_hz).bit_length() + 1, reset_less=True)
        m.d.comb += self.led.eq(glow[-1])
        m.d.link += glow.eq(glow - glow[-1])
        with m.If(uart.received.valid | ~uart.tx):
            m.d.link += glow.eq(-1)
        return m

    def _link_clock(self, m: Module) -> Value:
        divisor = link_divisor(self._contents)
        if divisor == 1:
            return ClockSignal()
        phase = Signal(range(divisor), reset_less=True)
        clock = Signal(name=LINK_CLOCK, reset_less=True)
        m.d.sync += [phase.eq(phase + 1), clock.eq(phase < divisor // 2)]
        with m.If(phase >= divisor - 1):
            m.d.sync += phase.eq(0)
        if self._clock_buffer is None:
            return clock
        buffered = Signal(name=f"{LINK_CLOCK}_global")
        m.submodules.clock_buffer = Instance(self._clock_buffer, i_I=clock, o_O=buffered)
        return buffered
