"""The description of a board."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from isoweight_boards.families import Family
from isoweight_boards.pll import PllSetting
from isoweight_boards.usb import Bridge
from isoweight_hdl.device.lanes import Pipelining
from isoweight_models.errors import InputError
from isoweight_models.protocol import BAUD


@dataclass(frozen=True, kw_only=True)
class Board:
    """All that a build and a programmer need to know.

    Attributes:
        name: What `--board` calls it.
        title: What messages call it.
        platform: Makes an Amaranth platform that has a default clock and a `uart`. Its first `led`,
            if it has one, shows activity.
        family: One of `isoweight_boards.families`.
        clock_mhz: The lanes' default clock.
        link_mhz: The most that the rest of the device is asked for.
        logic_cells, ram_blocks: The chip's.
        fill: The share of the cells that a default build may use.
        delay_weight: The greatest weight that its delay generator gets by default.
        pipelining: The lanes'.
        programmer: The command that takes a bitstream's path.
        advice: What to look at if the programmer fails.
        bridge: Its USB serial bridge, if that is one of `isoweight_boards.usb`.
        baud: The UART's default rate.
        button: A resource that resets the device.
        driven_high: Output pins to hold at 1, each as `RESOURCE` or `RESOURCE.SUBSIGNAL`.
        released: Output pins to leave to the pull resistors that the platform gives them.
        pll_on_pad: For an iCE40 whose oscillator is on the PLL's own pad.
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
    advice: str = ""
    bridge: Bridge | None = None
    baud: int = BAUD
    button: str | None = None
    driven_high: Sequence[str] = ()
    released: Sequence[str] = ()
    pll_on_pad: bool = False

    def pll_setting(self, hz: float) -> PllSetting:
        """The fastest that the PLL can make without going over `hz`."""
        reference_hz = self.platform().default_clk_frequency
        settings = [x for x in self.family.pll_settings(reference_hz) if x.hz < hz + 1]
        if not settings:
            raise InputError(
                f"the {self.title}'s PLL can't make {hz / 1e6:g} MHz or less from its "
                f"{reference_hz / 1e6:g} MHz oscillator"
            )
        # Of equals, a fast phase detector and a fast VCO jitter least.
        return max(settings, key=lambda x: (round(x.hz), -x.divide, x.multiply))
