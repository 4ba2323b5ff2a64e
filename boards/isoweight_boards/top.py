"""What goes on a board: the device behind a UART, with its clock, reset and activity LED."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Module, ResetInserter, Signal
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from isoweight_boards.board import Board
from isoweight_hdl.device.top import Contents, Device
from isoweight_hdl.device.uart import Uart

# Takes a round of tallies at once, so that the lanes run on while it is sent.
SEND_QUEUE = 512
_RESET_CLOCKS = 256
_LED_SECONDS = 0.03


class BoardTop(wiring.Component):
    """All of a board's logic but its PLL and its pins' buffers.

    It is in reset from power-up, and whenever `hold` is high, until 256 clocks after `hold` falls.
    `hold` and `rx` may change at any time. `led` is lit while bytes pass either way.
    """

    rx: Signal
    tx: Signal
    hold: Signal
    led: Signal

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        super().__init__({"rx": In(1, init=1), "tx": Out(1), "hold": In(1), "led": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, contents = Module(), self._contents
        held = Signal()
        waited = Signal(range(_RESET_CLOCKS + 1))
        reset = Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.hold, held)
        m.d.sync += [waited.eq(waited + ~waited[-1]), reset.eq(~waited[-1])]
        with m.If(held):
            m.d.sync += waited.eq(0)

        m.submodules.logic = ResetInserter(reset)(logic := Module())
        logic.submodules.uart = uart = Uart(clock_hz=contents.clock_hz, baud=contents.baud)
        logic.submodules.device = device = Device(contents)
        logic.submodules.queue = queue = SyncFIFOBuffered(width=8, depth=SEND_QUEUE)
        wiring.connect(m, uart.received, device.rx)
        wiring.connect(m, device.tx, queue.w_stream)
        wiring.connect(m, queue.r_stream, uart.sending)
        m.d.comb += [uart.rx.eq(self.rx), self.tx.eq(uart.tx)]

        glow = Signal(int(_LED_SECONDS * contents.clock_hz).bit_length() + 1)
        m.d.comb += self.led.eq(glow[-1])
        m.d.sync += glow.eq(glow - glow[-1])
        with m.If(uart.received.valid | ~uart.tx):
            m.d.sync += glow.eq(-1)
        return m


class Chip(Elaboratable):
    """A `BoardTop` on the board's pins, clocked by its PLL."""

    def __init__(self, board: Board, contents: Contents) -> None:
        self._board, self._contents = board, contents

    def elaborate(self, platform: Any) -> Module:
        m, board = Module(), self._board
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.submodules.top = top = BoardTop(self._contents)

        def pin(name: str, direction: str, port: Any) -> Any:
            m.submodules[name] = buffer = io.Buffer(direction, port)
            return buffer.i if direction == "i" else buffer.o

        oscillator = platform.request(platform.default_clk, dir="-")
        reference = oscillator.io if board.pll_on_pad else pin("oscillator", "i", oscillator)
        locked = Signal()
        setting = board.pll_setting(self._contents.clock_hz)
        m.submodules.pll = board.family.pll(setting, reference, sync.clk, locked)

        uart = platform.request("uart", 0, dir="-")
        pressed = pin("button", "i", platform.request(board.button, dir="-")) if board.button else 0
        m.d.comb += [
            top.hold.eq(~locked | pressed),
            top.rx.eq(pin("rx", "i", uart.rx)),
            pin("tx", "o", uart.tx).eq(top.tx),
            pin("led", "o", platform.request("led", 0, dir="-")).eq(top.led),
        ]
        return m
