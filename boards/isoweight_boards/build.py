"""From a circuit to a bitstream that meets timing, or to an error that says what to change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from isoweight_boards.board import Board
from isoweight_boards.flow import Announce, RoutedDesign, implement
from isoweight_boards.sizing import default_cores, estimate_size, most_lanes
from isoweight_boards.toolchain import Usage
from isoweight_hdl.device.top import Contents
from isoweight_models.core_limits import check_whole
from isoweight_models.errors import InputError, ToolError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import BAUD, Core
from isoweight_models.support.messages import argument

# The UART needs 24 MHz, and every PLL has a setting from there to 25.
_CLOCKS_MHZ = (25, 270)
# Placements differ by about this much, so a build this close to its clock is worth other seeds.
_NEAR_MISS = 0.93
_SEEDS = 3


@dataclass(frozen=True)
class Bitstream:
    path: Path
    contents: Contents
    fmax_mhz: float
    utilisation: Mapping[str, Usage]


def build_bitstream(
    board: Board,
    circuit: Circuit,
    *,
    lanes: int | None = None,
    cores: Core | None = None,
    weights: bool = True,
    clock_mhz: float | None = None,
    seed: int = 1,
    announce: Announce = lambda step: None,
) -> Bitstream:
    """Without `lanes`, it has as many as fit."""
    low, high = _CLOCKS_MHZ
    clock_mhz = board.clock_mhz if clock_mhz is None else clock_mhz
    if not low <= clock_mhz <= high:
        raise InputError(
            f"{argument('clock_mhz')} must be from {low:g} to {high} MHz, not {clock_mhz:g}"
        )
    check_whole(argument("seed"), seed, 0, 2**31 - _SEEDS)
    contents = Contents(
        n=circuit.inputs,
        cores=Core.MIXING if cores is None else cores,
        circuit=circuit,
        lanes=lanes or 0,
        weights=weights,
        clock_hz=round(board.pll_setting(clock_mhz * 1e6).hz),
        baud=BAUD,
    )
    if cores is None:
        contents = replace(contents, cores=default_cores(board, contents.n))
    if lanes is None and contents.identity.sampler:
        contents = replace(contents, lanes=most_lanes(board, contents))

    # The estimate is trusted only where it leaves no doubt, to spare a long synthesis.
    size = estimate_size(board, contents)
    if size.logic > 2 * board.logic_cells or size.rams > 1.25 * board.ram_blocks:
        logic, rams = Usage(size.logic, board.logic_cells), Usage(size.rams, board.ram_blocks)
        usage = {board.family.logic: logic, board.family.ram: rams}
        raise _too_big(board, contents, usage, "about ")

    while (outcome := _best_placement(board, contents, seed, announce)).fmax_mhz is None:
        if lanes is not None or not contents.lanes:
            raise _too_big(board, contents, outcome.utilisation)
        contents = replace(contents, lanes=_fewer_lanes(contents.lanes, outcome.utilisation))
    if outcome.bitstream is None:
        raise _too_slow(contents, outcome.fmax_mhz, outcome.folder)
    return Bitstream(outcome.bitstream, contents, outcome.fmax_mhz, outcome.utilisation)


def _best_placement(
    board: Board, contents: Contents, seed: int, announce: Announce
) -> RoutedDesign:
    def tell(step: str) -> None:
        announce(f"{board.name}, lanes {contents.lanes}: {step}")

    tried = []
    for attempt in range(_SEEDS):
        tried.append(last := implement(board, contents, seed + attempt, tell))
        if last.bitstream or (last.fmax_mhz or 0) * 1e6 < _NEAR_MISS * contents.clock_hz:
            break
    return max(tried, key=lambda outcome: outcome.fmax_mhz or 0)


def _fewer_lanes(lanes: int, usage: Mapping[str, Usage]) -> int:
    excess = max(cell.used / cell.available for cell in usage.values())
    return min(lanes - 1, int(lanes / excess))


def _too_big(
    board: Board, contents: Contents, usage: Mapping[str, Usage], about: str = ""
) -> ToolError:
    wanted = (board.family.logic, board.family.ram)
    cells = {name: x for name, x in usage.items() if name in wanted or x.used > x.available}
    needs = " and ".join(f"{x.used:,} of its {x.available:,} {name}" for name, x in cells.items())
    remedies = []
    if contents.lanes:
        remedies.append(argument("lanes", min(contents.lanes - 1, most_lanes(board, contents))))
        remedies += [argument("weights", False)] if contents.weights else []
    remedies += [argument("cores", "mixing")] if contents.cores is not Core.MIXING else []
    return ToolError(
        f"the design doesn't fit the {board.title}: it needs {about}{needs}. "
        f"Try {' or '.join([*remedies, 'a larger board'])}"
    )


def _too_slow(contents: Contents, fmax_mhz: float, folder: Path) -> ToolError:
    clock = math.floor(fmax_mhz * 0.97)
    remedies = [argument("clock_mhz", clock)] if clock >= _CLOCKS_MHZ[0] else []
    remedies.append(f"another {argument('seed')}")
    remedies += [f"{argument('cores')} without delay"] if Core.DELAY in contents.cores else []
    remedies += [f"fewer {argument('lanes')}"] if contents.lanes > 1 else []
    return ToolError(
        f"the design misses timing: it reaches {fmax_mhz:.1f} MHz, and its clock is "
        f"{contents.clock_hz / 1e6:g} MHz. Try {' or '.join(remedies)}. "
        f"The critical path is in the log in {folder}"
    )
