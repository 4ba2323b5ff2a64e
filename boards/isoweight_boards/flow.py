"""Synthesis, placement, routing and packing of one design, cached by all that goes into them."""

import json
import re
import shutil
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from isoweight_boards import toolchain
from isoweight_boards.board import Board
from isoweight_boards.families import Family
from isoweight_boards.toolchain import Usage
from isoweight_boards.top import PLL_CLOCK, Chip
from isoweight_hdl.device.board_top import LINK_CLOCK, fast_hz, link_divisor
from isoweight_hdl.device.top import Contents
from isoweight_hdl.tools.cache import cached
from isoweight_models.errors import ToolError
from isoweight_models.support.messages import argument

_SOURCE_PLACE = re.compile(r"^ *attribute \\src .*\n", re.MULTILINE)
_USAGE = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", re.MULTILINE)
_NO_ROOM = re.compile(r"[Uu]nable to (find|place)|[Ff]ailed to (expand|place)|no BELs remaining")
_HOLD_MISSED = "Hold/min time violation"

Announce = Callable[[str], None]


@dataclass(frozen=True)
class RoutedDesign:
    """`fmax_mhz` is None if the design didn't fit. Only one that met timing has a `bitstream`."""

    folder: Path
    utilisation: Mapping[str, Usage]
    fmax_mhz: float | None
    bitstream: Path | None


def _lanes_fmax(fmax_mhz: Mapping[str, float], contents: Contents) -> float:
    """The fastest that the lanes' clock can be, given that the link's is a fixed part of it."""
    divisor = link_divisor(contents)
    link = [x for net, x in fmax_mhz.items() if LINK_CLOCK in net or "link_clk" in net]
    if divisor > 1 and len(link) != 1:
        raise ToolError(f"nextpnr's report doesn't show the link's clock, among {list(fmax_mhz)}")
    return min(x * divisor if x in link else x for x in fmax_mhz.values())


def _hints(family: Family, contents: Contents) -> list[str]:
    """Yosys commands that help the array to meet its clock."""
    if not contents.lanes:
        return []
    # ABC trades depth for area up to the deepest path that it sees, and the link's are deep.
    hints = ["setattr -mod -set keep_hierarchy 1 *.array *.array.lanes"]
    if family.lut_ram and contents.weights:
        hints.append('setattr -set ram_style "distributed" *.tally/m:*')
    return hints


def implement(board: Board, contents: Contents, seed: int, announce: Announce) -> RoutedDesign:
    """`announce` is told of each slow step that the cache doesn't spare."""
    family, platform = board.family, board.platform()
    yosys, nextpnr, packer = map(toolchain.find, ("yosys", family.placer, family.packer))
    files = platform.prepare(Chip(board, contents), "top").files
    design = _SOURCE_PLACE.sub("", files["top.il"])
    constraints = f"top.{family.constraints}"
    script = "; ".join(["read_rtlil top.il", *_hints(family, contents), family.synthesis])
    script += " -top top -json top.json"

    def synthesise(folder: Path) -> None:
        announce("synthesising")
        (folder / "top.il").write_text(design)
        yosys.run(["-p", script], folder)
        (folder / "top.il").unlink()

    netlist = cached("netlists", [design, script, yosys.version], synthesise)
    bitstream = f"top.{family.bitstream}"
    arguments = [
        *family.placing(platform),
        *("--json", "top.json", "--report", "report.json"),
        *("--seed", str(seed), "--timing-allow-fail"),
        *("--freq", f"{contents.clock_hz / 1e6:g}"),  # for the divided clock
    ]
    inputs = {constraints: files[constraints]}
    if not family.derives_clocks:
        period = f"{1e9 / fast_hz(contents):.3f}"
        inputs["top.sdc"] = f"create_clock -period {period} [get_nets {PLL_CLOCK}]\n"
        arguments += ["--sdc", "top.sdc"]

    def place(folder: Path) -> None:
        announce(f"placing and routing with seed {seed}")
        shutil.copyfile(netlist / "top.json", folder / "top.json")
        for name, text in inputs.items():
            (folder / name).write_text(text)
        try:
            log = nextpnr.run(arguments, folder)
        except ToolError:
            log = (folder / f"{nextpnr.name}.log").read_text(errors="replace")
            usage = {x: Usage(int(a), int(b)) for x, a, b in _USAGE.findall(log) if int(a) * int(b)}
            if not usage or not _NO_ROOM.search(log):
                raise
            fmax = None
        else:
            # Its report leaves these out, and no slower clock would mend them.
            if _HOLD_MISSED in log:
                raise ToolError(
                    f"the design misses hold timing. Try another {argument('seed')}. "
                    f"The paths are in the log in {folder}"
                )
            report = toolchain.read_report(folder / "report.json")
            usage, fmax = dict(report.utilisation), _lanes_fmax(report.fmax_mhz, contents)
            if fmax * 1e6 >= fast_hz(contents):
                packer.run([*family.packing(platform), bitstream], folder)
        for bulky in ("top.json", "top.routed"):
            (folder / bulky).unlink(missing_ok=True)
        summary = {"fmax_mhz": fmax, "utilisation": {x: asdict(usage[x]) for x in usage}}
        (folder / "summary.json").write_text(json.dumps(summary))

    tools = [nextpnr.version, packer.version]
    folder = cached("bitstreams", [netlist.name, *inputs.values(), *arguments, *tools], place)
    summary = json.loads((folder / "summary.json").read_text())
    return RoutedDesign(
        folder,
        {cell: Usage(**usage) for cell, usage in summary["utilisation"].items()},
        summary["fmax_mhz"],
        folder / bitstream if (folder / bitstream).exists() else None,
    )
