"""What the benches reached: their own functional points, and Verilator's lines and toggles."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from isoweight_hdl.tools.export import Design
from isoweight_models.errors import ToolError

KINDS = ("functional", "line", "toggle")

_RECORD = re.compile(r"^C '(.*)' (\d+)$", re.MULTILINE)
_ESCAPE = re.compile(r"__0([0-9a-fA-F]{2})")
_REGISTER = re.compile(r"^\s+\\?(\S+?) ?(?:\[[\d:]+\])? <= (.*);$", re.MULTILINE)
_TARGET = re.compile(r"\s*\\?(\S+?) ?(?:\[[\d:]+\])? <?= ")


@dataclass
class CoverCount:
    """One kind of coverage of one block."""

    points: set[str] = field(default_factory=set)
    hit: set[str] = field(default_factory=set)

    @property
    def holes(self) -> list[str]:
        return sorted(self.points - self.hit)

    @property
    def reached(self) -> int:
        return len(self.points & self.hit)


class Coverage:
    """Each block's coverage, summed over its builds and over any number of runs.

    A functional point counts as hit if any build hit it. Lines and toggles count in each build.
    """

    def __init__(self) -> None:
        self.blocks: dict[str, dict[str, CoverCount]] = defaultdict(lambda: defaultdict(CoverCount))

    def total(self, kind: str) -> tuple[int, int]:
        """How many points of this kind were hit, and how many there are."""
        tallies = [kinds[kind] for kinds in self.blocks.values() if kind in kinds]
        return sum(x.reached for x in tallies), sum(len(x.points) for x in tallies)

    def add_functional(self, block: str, points: Iterable[str], hit: Iterable[str]) -> None:
        tally = self.blocks[block]["functional"]
        tally.points.update(points)
        tally.hit.update(hit)

    def add_verilator(self, data: str, rack: Design, blocks: Mapping[str, str]) -> None:
        """Adds a `coverage.dat` of the `rack`, whose modules belong to these `blocks`.

        Toggles are counted on ports and registers. Other nets repeat those, or are constant.
        """
        lines = rack.verilog.splitlines()
        modules = dict(re.findall(r"^module (\w+)(.*?)^endmodule", rack.verilog, re.M | re.S))
        registers = {name: dict(_REGISTER.findall(body)) for name, body in modules.items()}
        ports = {port.name for port in rack.ports}
        if not (records := _RECORD.findall(data)):
            raise ToolError("Verilator wrote no coverage points")
        for text, count in records:
            keys = dict(pair.split("\x02", 1) for pair in text.split("\x01")[1:])
            page, _, label = keys["page"].partition("/")
            if label not in blocks:
                continue
            if page == "v_toggle":
                bit = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), keys["o"])
                signal = re.split(r"[\[:]", bit)[0]
                if signal not in registers[label] and f"{label}_{signal}" not in ports:
                    continue
                kind, point = "toggle", f"{label}: {bit}"
            else:
                number = int(keys["l"])
                signal = _assigned(lines, number, registers[label])
                kind, point = "line", f"{label}: {signal}, `{keys['o']}` at {number}:{keys['n']}"
            tally = self.blocks[blocks[label]][kind]
            tally.points.add(point)
            if int(count):
                tally.hit.add(point)

    def table(self) -> list[str]:
        """A row for each block, and one for them all."""
        kinds = [kind for kind in KINDS if self.total(kind)[1]]
        rows = [["block", *kinds]]
        for name, block in self.blocks.items():
            rows.append([name, *(_share(block[x].reached, len(block[x].points)) for x in kinds)])
        rows.append(["all", *(_share(*self.total(kind)) for kind in kinds)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
            for name, *cells in rows
        ]

    def holes(self, kinds: Iterable[str] = KINDS) -> list[str]:
        return [
            f"{name}, {kind}: {hole}"
            for kind in kinds
            for name, block in self.blocks.items()
            for hole in block[kind].holes
        ]


def _share(hit: int, points: int) -> str:
    # Rounded down, so that 100% means no hole.
    return f"{hit:,}/{points:,} {1000 * hit // points / 10:5.1f}%" if points else "-"


def _assigned(lines: list[str], number: int, registers: Mapping[str, str]) -> str:
    """The signal that the statement round this line gives a value to, by its name in the source."""
    start = number - 1
    while start and not re.match(r"  (always|assign|initial|function)", lines[start]):
        start -= 1
    candidates = (line.removeprefix("  assign") for line in lines[start : start + 3])
    target = next((found[1] for line in candidates if (found := _TARGET.match(line))), "logic")
    return next((name for name, source in registers.items() if source == target), target)
