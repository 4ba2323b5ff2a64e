"""Every block of the gateware, with its bench and the builds of it that `regress` runs.

A new block is an entry of `BLOCKS`, a function in `builds`, and a module in `benches` that has
`SCENARIOS` and `points`.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from isoweight_hdl.tools.export import FlatModule
from isoweight_models.errors import InputError
from isoweight_models.support.messages import quoted
from isoweight_sim import builds


@dataclass(frozen=True)
class Block:
    """A piece of gateware that has a bench of its own.

    Attributes:
        name: What reports call it. As a label, it stands for all of `standard`.
        pattern: Matches the labels of its builds.
        build: Takes a label, and the pattern's groups: numbers, text, or None where one is absent.
        bench: The bench's module, within `isoweight_sim.benches`.
        standard: The labels that are run by default.
    """

    name: str
    pattern: str
    build: Callable[..., builds.Built]
    bench: str
    standard: Sequence[str]

    @property
    def bench_module(self) -> ModuleType:
        return import_module(f"isoweight_sim.benches.{self.bench}")


@dataclass(frozen=True)
class Unit:
    """One build of a block."""

    block: Block
    module: FlatModule
    parameters: dict[str, Any]

    @property
    def label(self) -> str:
        return self.module.name


_SIZES = (2, 3, 5, 8, 31, 32, 33, 64, 100)
# Each way of building a fixed weight, and necklaces that repeat within 2, 3, 4 and 8 cells.
_FIXED = [(2, 1), (3, 0), (3, 3), (4, 2), (5, 4), (8, 4), (9, 3), (12, 6), (12, 8), (12, 9)]
_FIXED += [(16, 4), (18, 3), (31, 2), (31, 4), (32, 4), (33, 3), (64, 2), (64, 4), (100, 3)]
_SIZE = r"_n(\d+)(?:_k(\d+))?(?:_max(\d+))?"
_OPTION = "(_fast|_function)?"
_CONTENTS = r"_n(\d+)_l(\d+)(?:_max(\d+))?(_plain)?"


def _generator(
    name: str, pattern: str, standard: Sequence[str], bench: str = "generators"
) -> Block:
    return Block(name, pattern, builds.generator, bench, standard)


def _device_part(name: str, *contents: str) -> Block:
    standard = [f"{name}_{x}" for x in contents]
    return Block(name, f"({name}){_CONTENTS}", builds.device_part, name, standard)


def _block(name: str, pattern: str, *sizes: str) -> Block:
    standard = [f"{name}_{x}" for x in sizes]
    return Block(name, f"{name}_{pattern}", getattr(builds, name), name, standard)


# A label belongs to the first block whose pattern matches it.
BLOCKS = (
    _generator("uniform", f"(uniform){_SIZE}{_OPTION}", [f"uniform_n{n}" for n in _SIZES]),
    _generator(
        "shift", f"(shift){_SIZE}(_function)?", [*(f"shift_n{n}" for n in _SIZES), "shift_n8_k3"]
    ),
    _generator(
        "mixing",
        f"(shift){_SIZE}(_fast)",
        [*(f"shift_n{n}_fast" for n in _SIZES), "shift_n33_k4_fast"],
    ),
    _generator("delay", rf"(delay)_n(\d+)()(){_OPTION}", [f"delay_n{n}" for n in _SIZES]),
    _generator(
        "bounded_delay",
        rf"(delay)_n(\d+)()_max(\d+){_OPTION}",
        [f"delay_n{n}_max{k}" for n, k in ((4, 2), (9, 4), (12, 6), (32, 3), (61, 4))],
    ),
    _generator(
        "fixed_delay",
        f"(delay){_SIZE}{_OPTION}",
        [*(f"delay_n{n}_k{k}" for n, k in _FIXED), "delay_n8_k3_function", "delay_n31_k2_function"],
    ),
    _generator(
        "conditional",
        f"(conditional){_SIZE}{_OPTION}",
        ["conditional_n2", "conditional_n8", "conditional_n31_k3"],
        bench="conditional",
    ),
    _generator(
        "axis",
        f"(uniform|shift|delay|conditional){_SIZE}{_OPTION}_axis",
        [f"{x}_axis" for x in ("shift_n9_fast", "delay_n5", "delay_n6_k2", "conditional_n5")],
        bench="axi_stream",
    ),
    _block("evaluator", r"n(\d+)", "n7", "n33"),
    _block("lanes", r"n(\d+)_l(\d+)_d(\d+)_s(\d+)", "n7_l5_d1_s2", "n33_l20_d2_s16"),
    _block("counters", r"w(\d+)_l(\d+)", "w9_l3"),
    _block("tally", r"n(\d+)_l(\d+)(_plain|_banked)?", "n9_l20", "n6_l3_banked", "n5_l1_plain"),
    _device_part("array", "n9_l4_max3", "n5_l7", "n33_l2_plain", "n6_l90_plain"),
    _block("crossing", "bytes", "bytes"),
    _block("inbox", r"d(\d+)", "d64"),
    _device_part("decoder", "n9_l1_max3", "n2_l0_plain"),
    _device_part("executor", "n9_l1_max3", "n33_l0"),
    _block("framer", r"w(\d+)", "w4", "w9"),
    _block(
        "uart", r"(\d+)mhz_(\d+)baud", "24mhz_3000000baud", "80mhz_3000000baud", "25mhz_115200baud"
    ),
    _device_part("device", "n5_l3_max2", "n2_l0"),
    _block("board_top", r"(\d+)mhz_x(\d+)", "24mhz_x1", "30mhz_x3"),
)


def units_labelled(labels: Sequence[str] = ()) -> list[Unit]:
    """The builds with these labels, or every block's standard ones if there are none."""
    standard = {block.name: block.standard for block in BLOCKS}
    wanted = (label for name in labels or standard for label in standard.get(name, [name]))
    return [_unit(label) for label in dict.fromkeys(wanted)]


def blocks_labelled(labels: Sequence[str] = ()) -> list[Block]:
    """The blocks that these labels name or are builds of, or all if there are none."""
    named = {block.name: block for block in BLOCKS}
    return [named.get(label) or _unit(label).block for label in labels or named]


def _unit(label: str) -> Unit:
    for block in BLOCKS:
        if len(label) < 80 and (match := re.fullmatch(block.pattern, label, re.ASCII)):
            groups = (int(x) if x and x.isdigit() else x or None for x in match.groups())
            try:
                return Unit(block, *block.build(label, *groups))
            except (InputError, ValueError) as error:
                raise InputError(f"{label}: {error}") from error
    raise InputError(
        f"{quoted(label)} is not a block ({', '.join(block.name for block in BLOCKS)}), nor the "
        "label of a build, such as uniform_n5, shift_n31_fast, delay_n64_k4 or inbox_d64"
    )
