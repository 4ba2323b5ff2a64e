"""Post-route Fmax and size of one core on one chip. Every step is cached by its inputs."""

import re
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

from isoweight_boards import toolchain
from isoweight_hdl.tools.cache import cached
from isoweight_hdl.tools.export import Design
from isoweight_models.errors import ToolError

SEEDS = 3
_SPARE_SEEDS = 6
_PATIENCE = 12
"""Router iterations for each arc. It needs two or three, but from some placements never ends."""


@dataclass(frozen=True)
class Chip:
    name: str
    family: str
    options: tuple[str, ...]
    cell_kinds: tuple[str, ...]


CHIPS = {
    "hx8k": Chip("iCE40 HX8K", "ice40", ("--hx8k", "--package", "ct256"), ("ICESTORM_LC",)),
    "ecp5": Chip(
        "ECP5 25F",
        "ecp5",
        ("--25k", "--package", "CABGA381", "--speed", "6"),
        ("TRELLIS_COMB", "TRELLIS_FF"),
    ),
}


def harness(core: Design) -> str:
    """A three-pin top with a register before each input of the core and after each output.

    So every path through a port is timed, and a wide core needs no pins.
    """
    connections, width = [".clk(clk)"], {False: 0, True: 0}
    for port in core.ports[1:]:
        bus = "results" if port.output else "inputs"
        connections.append(f".{port.name}({bus}[{width[port.output]} +: {port.width}])")
        width[port.output] += port.width
    return f"""
module harness(input clk, input serial_in, output serial_out);
  reg [{width[False] - 1}:0] inputs;
  wire [{width[True] - 1}:0] results;
  reg [{width[True] - 1}:0] captured, folded;
  always @(posedge clk) begin
    inputs <= {{inputs, serial_in}};
    captured <= results;
    folded <= captured ^ (folded >> 1);
  end
  assign serial_out = folded[0];
  (* keep_hierarchy *) {core.name} core({", ".join(connections)});
endmodule
"""


class Implementation:
    """A core synthesised for a chip. Its module is kept whole, so no logic leaks in or out."""

    def __init__(self, core: Design, chip: Chip) -> None:
        self._core, self._chip = core, chip
        yosys, source = toolchain.find("yosys"), core.verilog + harness(core)
        script = f"read_verilog design.v; synth_{chip.family} -top harness -json design.json"

        def synthesise(folder: Path) -> None:
            (folder / "design.v").write_text(source)
            yosys.run(["-q", "-p", script], folder)

        self._folder = cached("core-synthesis", [source, script, yosys.version], synthesise)

    def cells(self) -> toolchain.Usage:
        """Cells of the core alone. On the ECP5, the greater of its LUTs and its flip-flops."""
        used = toolchain.read_report(self._nextpnr("--top", self._core.name, "--pack-only"))
        kinds = (used.utilisation[kind] for kind in self._chip.cell_kinds)
        return max(kinds, key=lambda usage: usage.used)

    def fmax(self) -> float | None:
        """The median in MHz over the first three seeds that route, if so many do."""
        found: list[float] = []
        for seed in range(1, 1 + SEEDS + _SPARE_SEEDS):
            report = self._nextpnr("--top", "harness", "--seed", str(seed), "--timing-allow-fail")
            if report.exists():
                found += toolchain.read_report(report).fmax_mhz.values()
            if len(found) == SEEDS:
                return statistics.median(found)
        return None

    def _nextpnr(self, *options: str) -> Path:
        """The report's path. The log beside it has the critical path."""
        nextpnr = toolchain.find(f"nextpnr-{self._chip.family}")
        arguments = [*self._chip.options, "--json", "design.json", "--report", "report.json"]
        arguments += ["--freq", "400", *options]

        def run(folder: Path) -> None:
            netlist = folder / "design.json"
            netlist.write_bytes((self._folder / netlist.name).read_bytes())
            _run_until_stuck([str(nextpnr.path), *arguments], folder)
            netlist.unlink()

        inputs = [self._folder.name, *arguments, nextpnr.version]
        return cached("core-routing", inputs, run) / "report.json"


def _run_until_stuck(command: list[str], folder: Path) -> None:
    """Counts iterations, not seconds, so that a busy machine gives the same table."""
    arcs = 0
    with (
        (folder / "nextpnr.log").open("w") as log,
        subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as process,
    ):
        for line in process.stderr or ():
            log.write(line)
            if total := re.search(r"Routing (\d+) arcs", line):
                arcs = int(total[1])
            done = re.match(r"Info: +(\d+) \|", line)
            if done and int(done[1]) > _PATIENCE * arcs:
                process.kill()
                return
    if process.returncode:
        raise ToolError(f"nextpnr failed (the log is {log.name})")
