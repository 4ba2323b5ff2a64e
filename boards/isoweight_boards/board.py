"""The description of a board, and the catalogue of them."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from isoweight_boards import catalogue
from isoweight_boards.families import Family, PllSetting
from isoweight_models.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Board:
    """`platform` makes an Amaranth platform that has a default clock, a `uart` and a `led`.

    `clock_mhz` is the default clock, which builds meet with room to spare. `logic_cells` and
    `ram_blocks` are the chip's, and `fill` is the share of each that a default build may use.
    `programmer` is the command that takes a bitstream's path. `button` names a resource
    that resets the device. `pll_on_pad` is for an iCE40 whose oscillator is on the PLL's own pad.
    `ram_rows` are nextpnr's names for the RAM sites, row by row. Only a large chip needs them.
    """

    name: str
    title: str
    platform: Callable[[], Any]
    family: Family
    clock_mhz: float
    logic_cells: int
    ram_blocks: int
    fill: tuple[float, float]
    programmer: tuple[str, ...]
    button: str | None = None
    pll_on_pad: bool = False
    ram_rows: tuple[tuple[str, ...], ...] = ()

    def pll_setting(self, hz: float) -> PllSetting:
        """The fastest that the PLL can make without going over `hz`, which is at least 25 MHz."""
        settings = self.family.pll_settings(self.platform().default_clk_frequency)
        return max((x for x in settings if x.hz < hz + 1), key=lambda x: (x.hz, -x.divide))


def all_boards() -> list[Board]:
    """The `BOARD` of each module in `isoweight_boards.catalogue`."""
    modules = sorted(module.name for module in pkgutil.iter_modules(catalogue.__path__))
    return [importlib.import_module(f"{catalogue.__name__}.{name}").BOARD for name in modules]


def find_board(name: str) -> Board:
    boards = {board.name: board for board in all_boards()}
    if name not in boards:
        raise InputError(f"no board is called {name!r}; there are {', '.join(boards)}")
    return boards[name]
