"""The description of a board."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from isoweight_boards.families import Family, PllSetting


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
