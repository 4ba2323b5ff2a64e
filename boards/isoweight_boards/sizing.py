"""Estimates of what a device takes of a chip, to choose its cores and lanes before a build."""

from dataclasses import replace
from typing import NamedTuple

from isoweight_boards.board import Board
from isoweight_boards.top import SEND_QUEUE
from isoweight_hdl.device.evaluator import evaluator_cells
from isoweight_hdl.device.lanes import RELAY_LANES
from isoweight_hdl.device.link import REQUEST
from isoweight_hdl.device.top import Contents
from isoweight_models import protocol, weigher
from isoweight_models.conditional import THRESHOLD_BITS, table_words
from isoweight_models.protocol import Core


class Size(NamedTuple):
    logic: int
    rams: int


def _core_cells(core: Core, n: int) -> int:
    return {
        Core.SHIFT: 330 + 4 * n,
        Core.MIXING: 150 + 6 * n,
        Core.DELAY: 15 * n + n * n // 2,
        Core.CONDITIONAL: 280 + 2 * n,
    }[core]


def estimate_size(board: Board, contents: Contents) -> Size:
    """RAM blocks are counted. Logic cells are a fit to iCE40 builds, and err high on the ECP5."""
    n, rams, width = contents.n, board.family.rams, protocol.mask_bytes(contents.n)
    logic = 1150 + 4 * n + sum(_core_cells(core, n) for core in contents.cores)
    blocks = rams(REQUEST.size, contents.queue_depth) + rams(8, SEND_QUEUE)
    if Core.CONDITIONAL in contents.cores:
        blocks += rams(THRESHOLD_BITS, table_words(n))
    if contents.lanes and contents.circuit:
        evaluator = evaluator_cells(contents.circuit)
        lane = _core_cells(contents.identity.sampler, n) + evaluator + 130
        if contents.weights:
            lane += 230 + 50 * width
            tables = width * rams(weigher.COST_BITS, 256)
            blocks += contents.lanes * (tables + rams(weigher.MANTISSA_BITS, 256))
        relays = (contents.lanes - 1) // RELAY_LANES * (135 + n)
        logic += 200 + evaluator + contents.lanes * lane + relays
    return Size(logic, blocks)


def default_cores(board: Board, n: int) -> Core:
    """Those that leave room for lanes. The delay generator would set the clock, so it is opt-in."""
    cores = Core.MIXING
    if board.family.rams(THRESHOLD_BITS, table_words(n)) <= board.ram_blocks / 3:
        cores |= Core.CONDITIONAL
    if _core_cells(Core.SHIFT, n) <= board.logic_cells / 16:
        cores |= Core.SHIFT
    return cores


def most_lanes(board: Board, contents: Contents) -> int:
    logic, rams = board.fill
    for lanes in range(protocol.MAX_LANES):
        size = estimate_size(board, replace(contents, lanes=lanes + 1))
        if size.logic > logic * board.logic_cells or size.rams > rams * board.ram_blocks:
            return lanes
    return protocol.MAX_LANES
