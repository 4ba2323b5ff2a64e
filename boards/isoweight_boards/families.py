"""What differs between FPGA families: the PLL, the tools' arguments and the cells' names."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from amaranth import Const, Instance, Signal
from amaranth.hdl import IOValue


class PllSetting(NamedTuple):
    """`hz` is `reference_hz` / `divide` · `multiply`, over whatever the family adds."""

    hz: float
    reference_hz: float
    divide: int
    multiply: int
    output_divide: int


@dataclass(frozen=True, kw_only=True)
class Family:
    """`logic` and `ram` are nextpnr's names for those cells.

    `ram_shapes` are a RAM block's widths and depths, `preamble` is near the start of every
    bitstream, and `chip` gives nextpnr's arguments for a platform. `lut_ram` says that its
    look-up tables can serve as small memories, which are quicker than its RAM blocks.
    """

    name: str
    synthesis: str
    packer: str
    constraints: str
    routed: str
    bitstream: str
    preamble: bytes
    logic: str
    ram: str
    ram_shapes: Sequence[tuple[int, int]]
    lut_ram: bool = False
    chip: Callable[[Any], list[str]]
    pll_settings: Callable[[float], Iterator[PllSetting]]
    pll: Callable[[PllSetting, Any, Any, Any], Instance]

    def rams(self, width: int, depth: int) -> int:
        return min(-(-width // w) * -(-depth // d) for w, d in self.ram_shapes)


def _ice40_settings(reference_hz: float) -> Iterator[PllSetting]:
    for divide, multiply, power in product(range(1, 17), range(1, 129), range(1, 7)):
        compared = reference_hz / divide
        if 10e6 <= compared <= 133e6 and 533e6 <= compared * multiply <= 1066e6:
            hz = compared * multiply / 2**power
            yield PllSetting(hz, reference_hz, divide, multiply, 2**power)


def _ice40_pll(setting: PllSetting, reference: Any, clock: Any, locked: Any) -> Instance:
    compared_mhz = setting.reference_hz / setting.divide / 1e6
    on_pad = isinstance(reference, IOValue)
    return Instance(
        "SB_PLL40_PAD" if on_pad else "SB_PLL40_CORE",
        ("i", "PACKAGEPIN" if on_pad else "REFERENCECLK", reference),
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=setting.divide - 1,
        p_DIVF=setting.multiply - 1,
        p_DIVQ=setting.output_divide.bit_length() - 1,
        p_FILTER_RANGE=1 + sum(compared_mhz >= edge for edge in (17, 26, 44, 66, 101)),
        i_RESETB=Const(1),
        i_BYPASS=Const(0),
        o_PLLOUTGLOBAL=clock,
        o_LOCK=locked,
    )


def _ecp5_settings(reference_hz: float) -> Iterator[PllSetting]:
    for divide, multiply in product(range(1, 129), range(1, 81)):
        hz = reference_hz / divide * multiply
        if reference_hz / divide >= 3.125e6 and 10e6 <= hz <= 400e6:
            yield PllSetting(hz, reference_hz, divide, multiply, round(600e6 / hz))


def _ecp5_pll(setting: PllSetting, reference: Any, clock: Any, locked: Any) -> Instance:
    feedback = Signal()
    unused = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP")
    return Instance(
        "EHXPLLL",
        *(("i", port, Const(0)) for port in unused),
        *(("i", port, Const(1)) for port in ("PHASEDIR", "PHASESTEP", "PHASELOADREG")),
        a_FREQUENCY_PIN_CLKI=f"{setting.reference_hz / 1e6:g}",
        a_FREQUENCY_PIN_CLKOP=f"{setting.hz / 1e6:g}",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_FEEDBK_PATH="INT_OP",
        p_CLKI_DIV=setting.divide,
        p_CLKFB_DIV=setting.multiply,
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=setting.output_divide,
        p_CLKOP_CPHASE=setting.output_divide - 1,
        p_CLKOP_FPHASE=0,
        i_CLKI=reference,
        i_CLKFB=feedback,
        o_CLKINTFB=feedback,
        o_CLKOP=clock,
        o_LOCK=locked,
    )


def _ecp5_chip(platform: Any) -> list[str]:
    kind, size = platform.device.lower().removeprefix("lfe5").split("-")
    part = f"--{'' if kind == 'u' else kind + '-'}{size.removesuffix('f')}k"
    package = {"BG": "CABGA", "MG": "CSFBGA", "TG": "TQFP"}[platform.package[:2]]
    chip = [part, "--package", package + platform.package[2:], "--speed", platform.speed]
    return [*chip, "--router", "router2"]  # the default is far slower on many lanes


ICE40 = Family(
    name="ice40",
    synthesis="synth_ice40 -dffe_min_ce_use 4",
    packer="icepack",
    constraints="pcf",
    routed="asc",
    bitstream="bin",
    preamble=bytes.fromhex("7eaa997e"),
    logic="ICESTORM_LC",
    ram="ICESTORM_RAM",
    ram_shapes=((16, 256), (8, 512), (4, 1024), (2, 2048)),
    chip=lambda x: [f"--{x.device.removeprefix('iCE40').lower()}", "--package", x.package.lower()],
    pll_settings=_ice40_settings,
    pll=_ice40_pll,
)

ECP5 = Family(
    name="ecp5",
    synthesis="synth_ecp5 -nowidelut",
    packer="ecppack",
    constraints="lpf",
    routed="textcfg",
    bitstream="bit",
    preamble=bytes.fromhex("ffffbdb3"),
    logic="TRELLIS_COMB",
    ram="DP16KD",
    ram_shapes=((36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16384)),
    lut_ram=True,
    chip=_ecp5_chip,
    pll_settings=_ecp5_settings,
    pll=_ecp5_pll,
)
