# amaranth: UnusedElaboratable=no
"""Every block of the gateware, with its bench and the builds of it that `regress` runs.

A new block is one more entry of `BLOCKS`, and a module in `benches` that has `SCENARIOS` and
`points`.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from isoweight_hdl.device.link import Framer, Inbox
from isoweight_hdl.device.uart import Uart
from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_hdl.tools.export import FlatModule
from isoweight_models.delay_synthesis import delay_function
from isoweight_models.errors import InputError
from isoweight_models.support.messages import quoted

Built = tuple[FlatModule, dict[str, Any]]
"""A build of a block, and what its bench must know of it."""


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
    build: Callable[..., Built]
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


def _generator(label: str, kind: str, n: int, k: int | None, option: str | None) -> Built:
    if option == "_function" and k is None:
        raise InputError("a delay function needs a fixed k")
    function = delay_function(n, k) if option == "_function" and k is not None else None
    core = CoreSpec(kind, n, k, option == "_fast", function, label.endswith("_axis"))
    module = core.netlist(label)
    return module, asdict(core) | {"latency": getattr(module.component, "latency", None)}


def _inbox(label: str, depth: int) -> Built:
    return FlatModule(Inbox(depth=depth), label), {"depth": depth}


def _framer(label: str, width: int) -> Built:
    return FlatModule(Framer(width=width), label), {"width": width}


def _uart(label: str, mhz: int, baud: int) -> Built:
    rates = {"clock_hz": mhz * 10**6, "baud": baud}
    return FlatModule(Uart(**rates), label), rates


_SIZES = (2, 3, 5, 8, 31, 32, 33, 64, 100)
# Each way of building a fixed weight, and necklaces that repeat within 2, 3, 4 and 8 cells.
_FIXED = [(2, 1), (3, 0), (3, 3), (4, 2), (5, 4), (8, 4), (9, 3), (12, 6), (12, 8), (12, 9)]
_FIXED += [(16, 4), (18, 3), (31, 2), (31, 4), (32, 4), (33, 3), (64, 2), (64, 4), (100, 3)]
_SIZE = r"_n(\d+)(?:_k(\d+))?"
_OPTION = "(_fast|_function)?"

# A label belongs to the first block whose pattern matches it.
BLOCKS = (
    Block(
        "uniform",
        f"(uniform){_SIZE}{_OPTION}",
        _generator,
        "generators",
        [f"uniform_n{n}" for n in _SIZES],
    ),
    Block(
        "shift",
        f"(shift){_SIZE}(_function)?",
        _generator,
        "generators",
        [*(f"shift_n{n}" for n in _SIZES), "shift_n8_k3"],
    ),
    Block(
        "mixing",
        f"(shift){_SIZE}(_fast)",
        _generator,
        "generators",
        [*(f"shift_n{n}_fast" for n in _SIZES), "shift_n33_k4_fast"],
    ),
    Block(
        "delay",
        rf"(delay)_n(\d+)(){_OPTION}",
        _generator,
        "generators",
        [f"delay_n{n}" for n in _SIZES],
    ),
    Block(
        "fixed_delay",
        f"(delay){_SIZE}{_OPTION}",
        _generator,
        "generators",
        [*(f"delay_n{n}_k{k}" for n, k in _FIXED), "delay_n8_k3_function", "delay_n31_k2_function"],
    ),
    Block(
        "conditional",
        f"(conditional){_SIZE}{_OPTION}",
        _generator,
        "conditional",
        ["conditional_n2", "conditional_n8", "conditional_n31_k3"],
    ),
    Block(
        "axis",
        f"(uniform|shift|delay|conditional){_SIZE}{_OPTION}_axis",
        _generator,
        "axi_stream",
        [f"{x}_axis" for x in ("shift_n9_fast", "delay_n5", "delay_n6_k2", "conditional_n5")],
    ),
    Block("inbox", r"inbox_d(\d+)", _inbox, "inbox", ["inbox_d64"]),
    Block("framer", r"framer_w(\d+)", _framer, "framer", ["framer_w4", "framer_w9"]),
    Block(
        "uart",
        r"uart_(\d+)mhz_(\d+)baud",
        _uart,
        "uart_line",
        ["uart_24mhz_3000000baud", "uart_80mhz_3000000baud", "uart_25mhz_115200baud"],
    ),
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
