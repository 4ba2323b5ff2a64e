from amaranth_boards.ulx3s import ULX3S_85F_Platform

from isoweight_boards.board import Board
from isoweight_boards.families import ECP5
from isoweight_hdl.device.lanes import Pipelining

BOARD = Board(
    name="ulx3s",
    title="ULX3S-85F (ECP5)",
    platform=ULX3S_85F_Platform,
    family=ECP5,
    clock_mhz=125,
    link_mhz=65,
    logic_cells=83640,
    ram_blocks=208,
    fill=0.62,
    delay_weight=8,
    pipelining=Pipelining(depth=1, share=4),
    programmer=("openFPGALoader", "-b", "ulx3s"),
    button="button_fire",
)
