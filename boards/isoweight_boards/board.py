"""The description of a board."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from isoweight_boards.families import Family, PllSetting
from isoweight_hdl.device.lanes import Pipelining


@dataclass(frozen=True, kw_only=True)
class Board:
    """`platform` makes an Amaranth platform that has a default clock, a `uart` and a `led`.

    `clock_mhz` is the lanes' default clock, and `link_mhz` the most that the rest of the device is
    asked for. `logic_cells` and `ram_blocks` are the chip's, and `fill` is the share of the cells
    that a default build may use. `delay_weight` is the greatest that its delay generator gets, and
    `pipelining` is the lanes'.
    `programmer` is the command that takes a bitstream's path. `button` names a resource
    that resets the device. `pll_on_pad` is for an iCE40 whose oscillator is on the PLL's own pad.
    """

    name: str
    title: str
    platform: Callable[[], Any]
    family: Family
    clock_mhz: float
    link_mhz: float = 50
    logic_cells: int
    ram_blocks: int
    fill: float = 0.6
    delay_weight: int = 4
    pipelining: Pipelining = field(default_factory=Pipelining)
    programmer: tuple[str, ...]
    button: str | None = None
    pll_on_pad: bool = False

    def pll_setting(self, hz: float) -> PllSetting:
        """The fastest that the PLL can make without going over `hz`, which is at least 25 MHz."""
        settings = self.family.pll_settings(self.platform().default_clk_frequency)
        return max((x for x in settings if x.hz < hz + 1), key=lambda x: (x.hz, -x.divide))
