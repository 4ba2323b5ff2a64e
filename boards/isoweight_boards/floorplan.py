"""Fixes where the lanes' RAM blocks go.

Left to itself, nextpnr packs the logic tightly and strings the RAM blocks out along their rows, so
that a lane's tables can lie half a chip from its adders. Pinned side by side, they draw the lane's
logic to them.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

_LANE = re.compile(r"\.lane(\d+)\.")


def ram_sites(names: Iterable[str], rows: Sequence[Sequence[str]]) -> dict[str, str]:
    """A site for each RAM of a lane, or none at all unless every lane gets a stretch of one row.

    Lanes fill the rows in turn, so that neighbours in the relay are neighbours on the chip.
    """
    lanes = defaultdict(list)
    for name in sorted(names):
        if match := _LANE.search(name):
            lanes[int(match[1])].append(name)
    width = max(map(len, lanes.values()), default=0)
    sites: dict[str, str] = {}
    for lane, rams in lanes.items():
        strip, row = divmod(lane, len(rows))
        stretch = rows[row][strip * width :][:width]
        if len(stretch) < width:
            return {}
        sites.update(zip(rams, stretch, strict=False))
    return sites


def pin_rams(netlist: bytes, kind: str, rows: Sequence[Sequence[str]]) -> bytes:
    """Yosys's JSON `netlist`, with those sites given to its cells of type `kind`."""
    if not rows:
        return netlist
    design = json.loads(netlist)
    cells = design["modules"]["top"]["cells"]
    for name, site in ram_sites((x for x in cells if cells[x]["type"] == kind), rows).items():
        cells[name]["attributes"]["BEL"] = site
    return json.dumps(design).encode()
