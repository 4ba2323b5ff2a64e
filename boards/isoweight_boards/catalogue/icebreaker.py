from amaranth_boards.icebreaker import ICEBreakerPlatform

from isoweight_boards.board import Board
from isoweight_boards.families import ICE40
from isoweight_boards.usb import FT2232H

_BOARD = Board(
    name="icebreaker",
    title="iCEBreaker (iCE40UP5K)",
    platform=ICEBreakerPlatform,
    family=ICE40,
    clock_mhz=57,
    link_mhz=30,
    logic_cells=5280,
    ram_blocks=30,
    fill=0.85,
    delay_weight=3,
    programmer=("iceprog",),
    bridge=FT2232H,
    button="button",
    pll_on_pad=True,
)
BOARDS = [_BOARD]
