"""Synthesis, placement, routing and packing of one design, cached by all that goes into them."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from isoweight_boards import toolchain
from isoweight_boards.board import Board
from isoweight_boards.floorplan import pin_rams
from isoweight_boards.toolchain import Usage
from isoweight_boards.top import Chip
from isoweight_hdl.device.top import Contents
from isoweight_hdl.tools.cache import cached
from isoweight_models.errors import ToolError

_SOURCE_PLACE = re.compile(r"^ *attribute \\src .*\n", re.MULTILINE)
_USAGE = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", re.MULTILINE)
_NO_ROOM = re.compile(r"[Uu]nable to (find|place)|[Ff]ailed to (expand|place)|no BELs remaining")

Announce = Callable[[str], None]


@dataclass(frozen=True)
class RoutedDesign:
    """`fmax_mhz` is None if the design didn't fit. Only one that met timing has a `bitstream`."""

    folder: Path
    utilisation: Mapping[str, Usage]
    fmax_mhz: float | None
    bitstream: Path | None


def implement(board: Board, contents: Contents, seed: int, announce: Announce) -> RoutedDesign:
    """`announce` is told of each slow step that the cache doesn't spare."""
    family, platform = board.family, board.platform()
    yosys, nextpnr, packer = map(toolchain.find, ("yosys", f"nextpnr-{family.name}", family.packer))
    files = platform.prepare(Chip(board, contents), "top").files
    design = _SOURCE_PLACE.sub("", files["top.il"])
    constraints = f"top.{family.constraints}"
    script = f"read_rtlil top.il; {family.synthesis} -top top -json top.json"

    def synthesise(folder: Path) -> None:
        announce("synthesising")
        (folder / "top.il").write_text(design)
        yosys.run(["-p", script], folder)
        (folder / "top.il").unlink()

    netlist = cached("netlists", [design, script, yosys.version], synthesise)
    bitstream = f"top.{family.bitstream}"
    arguments = [
        *family.chip(platform),
        *("--json", "top.json", f"--{family.constraints}", constraints),
        *(f"--{family.routed}", "top.routed", "--report", "report.json"),
        *("--seed", str(seed), "--timing-allow-fail"),
    ]

    def place(folder: Path) -> None:
        announce(f"placing and routing with seed {seed}")
        cells = (netlist / "top.json").read_bytes()
        (folder / "top.json").write_bytes(pin_rams(cells, family.ram, board.ram_rows))
        (folder / constraints).write_text(files[constraints])
        try:
            nextpnr.run(arguments, folder)
        except ToolError:
            log = (folder / f"{nextpnr.name}.log").read_text(errors="replace")
            usage = {x: Usage(int(a), int(b)) for x, a, b in _USAGE.findall(log) if int(a)}
            if not usage or not _NO_ROOM.search(log):
                raise
            fmax = None
        else:
            report = toolchain.read_report(folder / "report.json")
            usage, fmax = dict(report.utilisation), min(report.fmax_mhz.values())
            if fmax * 1e6 >= contents.clock_hz:
                packer.run(["top.routed", bitstream], folder)
        for bulky in ("top.json", "top.routed"):
            (folder / bulky).unlink(missing_ok=True)
        summary = {"fmax_mhz": fmax, "utilisation": {x: asdict(usage[x]) for x in usage}}
        (folder / "summary.json").write_text(json.dumps(summary))

    tools = [nextpnr.version, packer.version, repr(board.ram_rows)]
    folder = cached("bitstreams", [netlist.name, files[constraints], *arguments, *tools], place)
    summary = json.loads((folder / "summary.json").read_text())
    return RoutedDesign(
        folder,
        {cell: Usage(**usage) for cell, usage in summary["utilisation"].items()},
        summary["fmax_mhz"],
        folder / bitstream if (folder / bitstream).exists() else None,
    )
