from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform

from isoweight_boards.board import Board
from isoweight_boards.families import ICE40
from isoweight_boards.usb import FT2232H

_BOARD = Board(
    name="hx8k",
    title="iCE40-HX8K breakout",
    platform=ICE40HX8KBEVNPlatform,
    family=ICE40,
    clock_mhz=150,
    link_mhz=60,
    logic_cells=7680,
    ram_blocks=32,
    fill=0.8,
    programmer=("iceprog", "-S"),
    advice="Set its jumpers for SRAM: J6 across pins 1-2 and 3-4, and J7 off.",
    bridge=FT2232H,
)
BOARDS = [_BOARD]
