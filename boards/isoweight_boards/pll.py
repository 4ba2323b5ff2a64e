"""Each family's PLL: the settings that its datasheet allows, and the cell that makes one."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from amaranth import Const, Instance, Signal
from amaranth.hdl import IOValue


class PllSetting(NamedTuple):
    """The phase detector runs at `reference_hz` / `divide`, and the VCO at `multiply` times that.

    `hz` is the VCO's rate over `output_divide`.
    """

    hz: float
    reference_hz: float
    divide: int
    multiply: int
    output_divide: int


def _setting(reference_hz: float, divide: int, multiply: int, output_divide: int) -> PllSetting:
    hz = reference_hz * multiply / (divide * output_divide)
    return PllSetting(hz, reference_hz, divide, multiply, output_divide)


def ice40_settings(reference_hz: float) -> Iterator[PllSetting]:
    for divide, multiply in product(range(1, 17), range(1, 129)):
        compared = reference_hz / divide
        if 10e6 <= compared <= 133e6 and 533e6 <= compared * multiply <= 1066e6:
            yield from (_setting(reference_hz, divide, multiply, 2**x) for x in range(1, 7))


def ice40_pll(setting: PllSetting, platform: Any, reference: Any, clock: Any, locked: Any) -> Any:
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


def ecp5_settings(reference_hz: float) -> Iterator[PllSetting]:
    """`ecppll` lets the phase detector go down to 3.125 MHz, but below 10 it may not lock."""
    for divide, multiply in product(range(1, 41), range(1, 81)):
        compared = reference_hz / divide
        if 10e6 <= compared <= 400e6 and 400e6 <= compared * multiply <= 800e6:
            yield from (_setting(reference_hz, divide, multiply, x) for x in range(2, 33))


def ecp5_pll(setting: PllSetting, platform: Any, reference: Any, clock: Any, locked: Any) -> Any:
    """The first output only closes the loop. So the second has a divider of its own."""
    feedback = Signal()
    unused = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP", "ENCLKOS")
    return Instance(
        "EHXPLLL",
        *(("i", port, Const(0)) for port in unused),
        *(("i", port, Const(1)) for port in ("PHASEDIR", "PHASESTEP", "PHASELOADREG")),
        a_FREQUENCY_PIN_CLKI=f"{setting.reference_hz / 1e6:g}",
        a_FREQUENCY_PIN_CLKOS=f"{setting.hz / 1e6:g}",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_FEEDBK_PATH="INT_OP",
        p_CLKI_DIV=setting.divide,
        p_CLKFB_DIV=1,
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=setting.multiply,
        p_CLKOP_CPHASE=setting.multiply - 1,
        p_CLKOP_FPHASE=0,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=setting.output_divide,
        p_CLKOS_CPHASE=setting.output_divide - 1,
        p_CLKOS_FPHASE=0,
        i_CLKI=reference,
        i_CLKFB=feedback,
        o_CLKINTFB=feedback,
        o_CLKOS=clock,
        o_LOCK=locked,
    )


def gowin_settings(reference_hz: float) -> Iterator[PllSetting]:
    """The loop closes after the output's divider. The VCO's range suits a GW1N-9C and a GW2A-18."""
    for divide, feedback, output in product(range(1, 65), range(1, 65), (2, 4, 8, 16, 32, 48)):
        compared = reference_hz / divide
        if 3e6 <= compared <= 400e6 and 500e6 < compared * feedback * output < 1200e6:
            yield _setting(reference_hz, divide, feedback * output, output)


def gowin_pll(setting: PllSetting, platform: Any, reference: Any, clock: Any, locked: Any) -> Any:
    unused = {"RESET": 1, "RESET_P": 1, "CLKFB": 1, "FBDSEL": 6, "IDSEL": 6, "ODSEL": 6}
    unused |= {"PSDA": 4, "DUTYDA": 4, "FDLY": 4}
    return Instance(
        "rPLL",
        *(("i", port, Const(0, width)) for port, width in unused.items()),
        p_DEVICE=platform.family,
        p_FCLKIN=f"{setting.reference_hz / 1e6:g}",
        p_IDIV_SEL=setting.divide - 1,
        p_FBDIV_SEL=setting.multiply // setting.output_divide - 1,
        p_ODIV_SEL=setting.output_divide,
        i_CLKIN=reference,
        o_CLKOUT=clock,
        o_LOCK=locked,
    )
