"""What differs between FPGA families: the tools, their arguments and the cells' names."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from isoweight_boards import pll
from isoweight_boards.pll import PllSetting


@dataclass(frozen=True, kw_only=True)
class Family:
    """A family of chips, as Yosys, nextpnr and its packer know it.

    Attributes:
        synthesis: The Yosys command.
        placer: The nextpnr program.
        placing: For a platform, nextpnr's arguments that name the chip, the pin constraints
            `top.CONSTRAINTS` and the output `top.routed`.
        derives_clocks: Whether nextpnr works out a PLL's rate by itself.
        clock_buffer: The cell that a clock made in logic needs, to reach a global net.
        packer: The program that makes the bitstream.
        packing: For a platform, the packer's arguments, up to the bitstream's name.
        constraints, bitstream: Those files' suffixes.
        die: A platform's, as `isoweight_boards.bitstreams` calls it.
        logic, ram: nextpnr's names for those cells.
        ram_shapes: A RAM block's widths and depths.
        lut_ram: Whether look-up tables can serve as small memories, which are quicker than blocks.
        pll_settings, pll: The settings for a reference's rate, and the cell for one.
    """

    name: str
    synthesis: str
    placer: str
    placing: Callable[[Any], list[str]]
    derives_clocks: bool = True
    clock_buffer: str | None = None
    packer: str
    packing: Callable[[Any], list[str]] = lambda platform: ["top.routed"]
    constraints: str
    bitstream: str
    die: Callable[[Any], str]
    logic: str
    ram: str
    ram_shapes: Sequence[tuple[int, int]]
    lut_ram: bool = False
    pll_settings: Callable[[float], Iterator[PllSetting]]
    pll: Callable[[PllSetting, Any, Any, Any, Any], Any]

    def rams(self, width: int, depth: int) -> int:
        return min(-(-width // w) * -(-depth // d) for w, d in self.ram_shapes)


def _ice40_placing(platform: Any) -> list[str]:
    chip = [f"--{platform.device.removeprefix('iCE40').lower()}", "--package"]
    return [*chip, platform.package.lower(), "--pcf", "top.pcf", "--asc", "top.routed"]


def _ice40_die(platform: Any) -> str:
    """The smaller chips of each kind are the larger ones' dies."""
    if platform.device.startswith("iCE40UP"):
        return "iCE40UP-5K"
    return f"iCE40-{platform.device[len('iCE40HX') :].replace('4K', '8K')}"


def _ecp5_placing(platform: Any) -> list[str]:
    kind, size = platform.device.lower().removeprefix("lfe5").split("-")
    part = f"--{'' if kind == 'u' else kind + '-'}{size.removesuffix('f')}k"
    package = {"BG": "CABGA", "MG": "CSFBGA", "TG": "TQFP"}[platform.package[:2]]
    chip = [part, "--package", package + platform.package[2:], "--speed", platform.speed]
    files = ["--lpf", "top.lpf", "--textcfg", "top.routed"]
    return [*chip, *files, "--router", "router2"]  # the default is far slower on many lanes


def _gowin_database(platform: Any) -> str:
    """An R in the name only adds a memory chip to the package."""
    return platform.family.replace("R-", "-")


def _gowin_placing(platform: Any) -> list[str]:
    chip = ["--device", platform.part, "--vopt", f"family={_gowin_database(platform)}"]
    return [*chip, "--vopt", "cst=top.cst", "--write", "top.routed"]


_SHAPES_OF_18_KBIT = ((36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16384))

ICE40 = Family(
    name="ice40",
    synthesis="synth_ice40 -dffe_min_ce_use 4",
    placer="nextpnr-ice40",
    placing=_ice40_placing,
    packer="icepack",
    constraints="pcf",
    bitstream="bin",
    die=_ice40_die,
    logic="ICESTORM_LC",
    ram="ICESTORM_RAM",
    ram_shapes=((16, 256), (8, 512), (4, 1024), (2, 2048)),
    pll_settings=pll.ice40_settings,
    pll=pll.ice40_pll,
)

ECP5 = Family(
    name="ecp5",
    synthesis="synth_ecp5 -nowidelut",
    placer="nextpnr-ecp5",
    placing=_ecp5_placing,
    packer="ecppack",
    constraints="lpf",
    bitstream="bit",
    die=lambda platform: platform.device,
    logic="TRELLIS_COMB",
    ram="DP16KD",
    ram_shapes=_SHAPES_OF_18_KBIT,
    lut_ram=True,
    pll_settings=pll.ecp5_settings,
    pll=pll.ecp5_pll,
)

GW1N = Family(
    name="gw1n",
    synthesis="synth_gowin -nowidelut",
    placer="nextpnr-himbaechel-gowin",
    placing=_gowin_placing,
    derives_clocks=False,
    clock_buffer="BUFG",
    packer="gowin_pack",
    packing=lambda platform: ["-d", _gowin_database(platform), "top.routed", "-o"],
    constraints="cst",
    bitstream="fs",
    die=lambda platform: _gowin_database(platform).replace("18C", "18"),
    logic="LUT4",
    ram="BSRAM",
    ram_shapes=_SHAPES_OF_18_KBIT,
    lut_ram=True,
    pll_settings=pll.gowin_settings,
    pll=pll.gowin_pll,
)

GW2A = replace(GW1N, name="gw2a", synthesis="synth_gowin -nowidelut -family gw2a")
