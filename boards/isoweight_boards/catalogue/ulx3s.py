from amaranth_boards.ulx3s import ULX3S_85F_Platform

from isoweight_boards.board import Board
from isoweight_boards.families import ECP5

_RAM_COLUMNS = [(x + 2 * i, i) for x in (*range(4, 59, 9), *range(69, 115, 9)) for i in range(4)]

BOARD = Board(
    name="ulx3s",
    title="ULX3S-85F (ECP5)",
    platform=ULX3S_85F_Platform,
    family=ECP5,
    clock_mhz=80,
    logic_cells=83640,
    ram_blocks=208,
    fill=(0.35, 0.6),
    programmer=("openFPGALoader", "-b", "ulx3s"),
    button="button_fire",
    ram_rows=tuple(tuple(f"X{x}/Y{y}/EBR{i}" for x, i in _RAM_COLUMNS) for y in (22, 46, 70, 82)),
)
