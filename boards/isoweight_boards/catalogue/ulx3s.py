from dataclasses import replace

from amaranth_boards import ulx3s

from isoweight_boards.board import Board
from isoweight_boards.families import ECP5
from isoweight_boards.usb import FT231X
from isoweight_hdl.device.lanes import Pipelining

_85F = Board(
    name="ulx3s",
    title="ULX3S-85F (ECP5)",
    platform=ulx3s.ULX3S_85F_Platform,
    family=ECP5,
    clock_mhz=125,
    link_mhz=65,
    logic_cells=83640,
    ram_blocks=208,
    fill=0.62,
    delay_weight=8,
    pipelining=Pipelining(depth=1, share=4),
    programmer=("openFPGALoader", "-b", "ulx3s"),
    advice="Use its US1 port, and name the size of its chip in the board's name.",
    bridge=FT231X,
    button="button_fire",
    # While its GPIO0 is low, the ESP32's stock firmware may load a design of its own. From board
    # version 3.1 that pin is on the ball that earlier versions use to enable the ESP32.
    driven_high=("esp32.gpio0",),
    released=("esp32.en",),
)


def _smaller(size: int, logic_cells: int, ram_blocks: int, delay_weight: int) -> Board:
    return replace(
        _85F,
        name=f"ulx3s-{size}f",
        title=f"ULX3S-{size}F (ECP5)",
        platform=getattr(ulx3s, f"ULX3S_{size}F_Platform"),
        logic_cells=logic_cells,
        ram_blocks=ram_blocks,
        delay_weight=delay_weight,
    )


# The 12F is the 25F's die, and nextpnr uses all of it.
BOARDS = [_85F, _smaller(12, 24288, 56, 5), _smaller(25, 24288, 56, 5), _smaller(45, 43848, 108, 6)]
