"""The device on a board's pins, clocked by its PLL."""

from functools import cache
from typing import Any

from amaranth import ClockDomain, Elaboratable, Module, Signal
from amaranth.lib import io

from isoweight_boards.board import Board
from isoweight_hdl.device.board_top import BoardTop, fast_hz
from isoweight_hdl.device.top import Contents

PLL_CLOCK = "clk"
"""The name of the PLL's output net."""


def board_pins(board: Board, platform: Any) -> dict[str, Any]:
    """Requests the ports that a `Chip` uses. Those that the board lists are under their paths."""

    @cache
    def resource(name: str) -> Any:
        return platform.request(name, 0, dir="-")

    def port(path: str) -> Any:
        name, _, part = path.partition(".")
        return getattr(resource(name), part) if part else resource(name)

    paths = {"oscillator": platform.default_clk, "rx": "uart.rx", "tx": "uart.tx"}
    paths |= {"button": board.button} if board.button else {}
    paths |= {"led": "led"} if ("led", 0) in platform.resources else {}
    paths |= {path: path for path in (*board.driven_high, *board.released)}
    return {name: port(path) for name, path in paths.items()}


class Chip(Elaboratable):
    """A `BoardTop`, with the PLL and the pins' buffers."""

    def __init__(self, board: Board, contents: Contents) -> None:
        self._board, self._contents = board, contents

    def elaborate(self, platform: Any) -> Module:
        m, board, ports = Module(), self._board, board_pins(self._board, platform)
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.submodules.top = top = BoardTop(self._contents, board.family.clock_buffer)

        def pin(name: str, direction: str) -> io.Buffer:
            m.submodules[name.replace(".", "_")] = buffer = io.Buffer(direction, ports[name])
            return buffer

        reference = ports["oscillator"].io if board.pll_on_pad else pin("oscillator", "i").i
        locked = Signal()
        setting = board.pll_setting(fast_hz(self._contents))
        m.submodules.pll = board.family.pll(setting, platform, reference, sync.clk, locked)

        m.d.comb += [
            top.hold.eq(~locked | (pin("button", "i").i if board.button else 0)),
            top.rx.eq(pin("rx", "i").i),
            pin("tx", "o").o.eq(top.tx),
            *(pin(path, "o").o.eq(-1) for path in board.driven_high),
            *(pin(path, "o").oe.eq(0) for path in board.released),
        ]
        if "led" in ports:
            m.d.comb += pin("led", "o").o.eq(top.led)
        return m
