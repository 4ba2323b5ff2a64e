"""From a circuit to a bitstream that meets timing, or to an error that says what to change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from isoweight_boards.board import Board
from isoweight_boards.flow import Announce, RoutedDesign, implement
from isoweight_boards.sizing import (
    default_clock_mhz,
    default_cores,
    default_delay_weight,
    estimate_size,
    most_lanes,
    pipelining_for,
)
from isoweight_boards.toolchain import Usage
from isoweight_hdl.device.board_top import fast_hz
from isoweight_hdl.device.top import Contents
from isoweight_hdl.device.uart import LEAST_CLOCKS
from isoweight_models.core_limits import check_whole
from isoweight_models.errors import InputError, ToolError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core
from isoweight_models.support.messages import argument

# The UART needs 24 MHz, and every PLL has a setting from there to 25.
_CLOCKS_MHZ = (25, 270)
# Placements differ by about this much, so a build this close to its clock is worth other seeds.
_NEAR_MISS = 0.93
_SEEDS = 3
_SLOWER = 0.97
_BAUDS = (19_200, 12_000_000)
# The UART bears 3%, and its own rate is right to 0.5%.
_BAUD_ERROR = 0.02
# Holds enough requests to ride out a USB bridge's delay.
_QUEUE = 2048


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
    delay_weight: int | None = None,
    clock_mhz: float | None = None,
    baud: int | None = None,
    seed: int = 1,
    announce: Announce = lambda step: None,
) -> Bitstream:
    """Without `lanes`, it has as many as fit. Without `clock_mhz`, a clock that it meets."""
    check_whole(argument("seed"), seed, 0, 2**31 - _SEEDS)
    contents = plan_contents(
        board,
        circuit,
        lanes=lanes,
        cores=cores,
        weights=weights,
        delay_weight=delay_weight,
        clock_mhz=clock_mhz,
        baud=baud,
    )
    # The estimate is trusted only where it leaves no doubt, to spare a long synthesis.
    size = estimate_size(board, contents)
    if size.logic > 2 * board.logic_cells or size.rams > 1.25 * board.ram_blocks:
        logic, rams = Usage(size.logic, board.logic_cells), Usage(size.rams, board.ram_blocks)
        usage = {board.family.logic: logic, board.family.ram: rams}
        raise _too_big(board, contents, usage, "about ")

    # Where the clock is free, a slower one is surer than another seed.
    seeds = 1 if clock_mhz is None else _SEEDS
    while (routed := _best_placement(board, contents, seed, seeds, announce)).bitstream is None:
        if routed.fmax_mhz is None:
            if lanes is not None or not contents.lanes:
                raise _too_big(board, contents, routed.utilisation)
            fewer = replace(contents, lanes=_fewer_lanes(contents.lanes, routed.utilisation))
            contents = _clocked(board, fewer, clock_mhz)
        elif clock_mhz is None and _SLOWER * routed.fmax_mhz >= _CLOCKS_MHZ[0]:
            contents = _clocked(board, contents, _SLOWER * routed.fmax_mhz)
        else:
            raise _too_slow(contents, routed.fmax_mhz, routed.folder)
    assert routed.fmax_mhz is not None
    return Bitstream(routed.bitstream, contents, routed.fmax_mhz, routed.utilisation)


def plan_contents(
    board: Board,
    circuit: Circuit,
    *,
    lanes: int | None = None,
    cores: Core | None = None,
    weights: bool = True,
    delay_weight: int | None = None,
    clock_mhz: float | None = None,
    baud: int | None = None,
) -> Contents:
    """What a build tries first. A delay generator in `cores` takes any weight by default."""
    low, high = _CLOCKS_MHZ
    if clock_mhz is not None and not low <= clock_mhz <= high:
        raise InputError(
            f"{argument('clock_mhz')} must be from {low:g} to {high} MHz, not {clock_mhz:g}"
        )
    contents = Contents(
        n=circuit.inputs,
        cores=Core.MIXING if cores is None else cores,
        circuit=circuit,
        lanes=lanes or 0,
        weights=weights,
        delay_weight=delay_weight,
        pipelining=pipelining_for(board, circuit),
        least_queue=_QUEUE,
        baud=_checked_baud(board, board.baud if baud is None else baud),
    )
    if cores is None:
        weight = delay_weight or default_delay_weight(board, contents.n)
        contents = replace(contents, cores=default_cores(board, contents.n), delay_weight=weight)
    elif delay_weight is not None and Core.DELAY not in cores:
        raise InputError(f"{argument('delay_weight')} needs delay among {argument('cores')}")
    if lanes is None and contents.identity.sampler:
        contents = replace(contents, lanes=most_lanes(board, contents))
    return _clocked(board, contents, clock_mhz)


def _checked_baud(board: Board, baud: int) -> int:
    check_whole(argument("baud"), baud, *_BAUDS)
    if board.bridge and abs((near := board.bridge.nearest_baud(baud)) / baud - 1) > _BAUD_ERROR:
        raise InputError(
            f"the {board.title}'s USB bridge can't run at {baud} baud. "
            f"The nearest is {argument('baud', round(near))}"
        )
    return baud


def _clocked(board: Board, contents: Contents, mhz: float | None) -> Contents:
    """The lanes get the PLL's clock, and the link the fastest whole part that it can take."""
    hz = board.pll_setting((mhz or default_clock_mhz(board, contents)) * 1e6).hz
    if hz < (least := LEAST_CLOCKS * contents.baud):
        raise InputError(
            f"{contents.baud} baud needs a clock of {least / 1e6:g} MHz or more, not "
            f"{hz / 1e6:g}. Lower {argument('baud')}, or raise {argument('clock_mhz')}"
        )
    if not contents.lanes:
        return replace(contents, clock_hz=round(hz), lane_hz=0)
    divisor = min(math.ceil(hz / (board.link_mhz * 1e6)), int(hz / least))
    return replace(contents, clock_hz=round(hz / divisor), lane_hz=round(hz))


def _best_placement(
    board: Board, contents: Contents, seed: int, seeds: int, announce: Announce
) -> RoutedDesign:
    def tell(step: str) -> None:
        announce(f"{board.name}, lanes {contents.lanes}, {fast_hz(contents) / 1e6:g} MHz: {step}")

    tried = []
    for attempt in range(seeds):
        tried.append(last := implement(board, contents, seed + attempt, tell))
        if last.bitstream or (last.fmax_mhz or 0) * 1e6 < _NEAR_MISS * fast_hz(contents):
            break
    return max(tried, key=lambda routed: routed.fmax_mhz or 0)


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
    clock = math.floor(fmax_mhz * _SLOWER)
    remedies = [argument("clock_mhz", clock)] if clock >= _CLOCKS_MHZ[0] else []
    remedies.append(f"another {argument('seed')}")
    remedies += (
        [f"a lower {argument('delay_weight')}"] if contents.identity.delay_weight > 2 else []
    )
    remedies += [f"fewer {argument('lanes')}"] if contents.lanes > 1 else []
    return ToolError(
        f"the design misses timing: it reaches {fmax_mhz:.1f} MHz, and its clock is "
        f"{fast_hz(contents) / 1e6:g} MHz. Try {' or '.join(remedies)}. "
        f"The critical path is in the log in {folder}"
    )
