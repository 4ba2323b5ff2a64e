"""Sipeed's Tang Nano 9K and 20K. A microcontroller on each imitates an FT2232."""

from amaranth.build import Attrs, Clock, Pins, PinsN, Resource
from amaranth.vendor import GowinPlatform
from amaranth_boards.resources import UARTResource

from isoweight_boards.board import Board
from isoweight_boards.families import GW1N, GW2A
from isoweight_boards.usb import FT2232H

_3V3 = Attrs(IO_TYPE="LVCMOS33")
_LINE = Attrs(IO_TYPE="LVCMOS33", PULL_MODE="UP")
# Reports of these bridges at higher rates are mixed.
_BAUD = 115_200


class TangNano9k(GowinPlatform):
    """amaranth-boards has this too, but puts the LEDs' and buttons' 1.8 V bank at 3.3 V."""

    part, family, default_clk = "GW1NR-LV9QN88PC6/I5", "GW1NR-9C", "clk27"
    resources = (
        Resource("clk27", 0, Pins("52", dir="i"), Clock(27e6), _3V3),
        UARTResource(0, rx="18", tx="17", attrs=_LINE),
        Resource("led", 0, PinsN("10", dir="o"), Attrs(IO_TYPE="LVCMOS18")),
        Resource("button", 0, PinsN("4", dir="i"), Attrs(IO_TYPE="LVCMOS18", PULL_MODE="UP")),
    )
    connectors = ()


class TangNano20k(GowinPlatform):
    part, family, default_clk = "GW2AR-LV18QN88C8/I7", "GW2AR-18C", "clk27"
    resources = (
        Resource("clk27", 0, Pins("4", dir="i"), Clock(27e6), _3V3),
        UARTResource(0, rx="70", tx="69", attrs=_LINE),
        Resource("led", 0, PinsN("15", dir="o"), _3V3),
    )
    connectors = ()


# Only three look-up tables in four have a register. Those count as the logic cells.
BOARDS = [
    Board(
        name="tangnano9k",
        title="Tang Nano 9K (GW1NR-9C)",
        platform=TangNano9k,
        family=GW1N,
        clock_mhz=81,
        link_mhz=45,
        logic_cells=6480,
        ram_blocks=26,
        fill=0.7,
        programmer=("openFPGALoader", "-b", "tangnano9k"),
        bridge=FT2232H,
        baud=_BAUD,
        button="button",
    ),
    Board(
        name="tangnano20k",
        title="Tang Nano 20K (GW2AR-18C)",
        platform=TangNano20k,
        family=GW2A,
        clock_mhz=108,
        link_mhz=60,
        logic_cells=15552,
        ram_blocks=46,
        fill=0.7,
        delay_weight=5,
        programmer=("openFPGALoader", "-b", "tangnano20k"),
        advice="Debian 12's openFPGALoader is too old to know this board.",
        bridge=FT2232H,
        baud=_BAUD,
    ),
]
