"""Estimates of what a device takes of a chip, to choose its cores and lanes before a build."""

from bisect import bisect_right
from dataclasses import replace
from math import gcd
from typing import NamedTuple

from isoweight_boards.board import Board
from isoweight_hdl.device.lanes import Pipelining
from isoweight_hdl.device.link import REQUEST
from isoweight_hdl.device.mapping import mapped
from isoweight_hdl.device.top import Contents
from isoweight_models import protocol
from isoweight_models.conditional import THRESHOLD_BITS, table_words
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core

# The delay generator keeps its pace while its shortest necklace has this many cells.
_SHORTEST_NECKLACE = 8
_LONG_PIPELINE = 32
_LUT_RAM_WORDS = 16
# The wirings of a wide mask are long, so they crowd the router and slow the clock.
_WIDE, _WIDE_FILL, _WIDE_CLOCK = 128, 0.75, 0.7


class Size(NamedTuple):
    logic: int
    rams: int


def _core_cells(core: Core, n: int, delay_weight: int = 0) -> int:
    bounded = 60 + 4 * n + n.bit_length() * delay_weight * (12 + 3 * delay_weight)
    return {
        Core.SHIFT: 330 + 4 * n,
        Core.MIXING: 150 + 6 * n,
        Core.DELAY: 15 * n + n * n // 2 if delay_weight == n else bounded,
        Core.CONDITIONAL: 280 + 2 * n,
    }[core]


def estimate_size(board: Board, contents: Contents) -> Size:
    """RAM blocks are counted. Logic cells, of a table and a register, are a fit to iCE40 builds."""
    n, rams, weight = contents.n, board.family.rams, contents.identity.delay_weight
    logic = 1150 + 4 * n + sum(_core_cells(core, n, weight) for core in contents.cores)
    blocks = rams(REQUEST.size, contents.queue_depth) + rams(8, protocol.send_queue_bytes(n))
    if Core.CONDITIONAL in contents.cores:
        blocks += rams(THRESHOLD_BITS, table_words(n))
    if contents.lanes and contents.circuit:
        depth, share, bank = contents.pipelining
        lane = mapped(contents.circuit, depth)
        places = lane.latency + contents.lanes // share + 5
        logic += 550 + 5 * n + lane.cells + contents.lanes * (lane.cells + 2) + places * (n + 9)
        if contents.weights:
            logic += 150 + (4 + (protocol.MAX_KEEP + 1) // bank) * n
            blocks += 0 if board.family.lut_ram else rams(n, protocol.MAX_KEEP + 1)
    return Size(logic, blocks)


def pipelining_for(board: Board, circuit: Circuit) -> Pipelining:
    """The board's. But each stage costs a register for every cell, so a deep circuit gets fewer."""
    chosen = board.pipelining
    if chosen.depth == 1 and mapped(circuit, 1).latency > _LONG_PIPELINE:
        chosen = chosen._replace(depth=2, share=2 * chosen.share)
    return chosen._replace(bank=_LUT_RAM_WORDS) if board.family.lut_ram else chosen


def default_cores(board: Board, n: int) -> Core:
    """A shift generator and the delay generator, and the others where they leave room for lanes."""
    cores = Core.MIXING | Core.DELAY
    if board.family.rams(THRESHOLD_BITS, table_words(n)) <= board.ram_blocks / 3:
        cores |= Core.CONDITIONAL
    if _core_cells(Core.SHIFT, n) <= board.logic_cells / 20:
        cores |= Core.SHIFT
    return cores


def default_delay_weight(board: Board, n: int) -> int:
    """The board's, or less where a necklace would be so short as to slow the clock."""
    if n < 4:
        return n
    weight = 2
    while weight < min(board.delay_weight, n - 2) and n // gcd(n, weight + 1) >= _SHORTEST_NECKLACE:
        weight += 1
    return weight


def most_lanes(board: Board, contents: Contents) -> int:
    def cells(lanes: int) -> int:
        return estimate_size(board, replace(contents, lanes=lanes)).logic

    if estimate_size(board, replace(contents, lanes=1)).rams > board.ram_blocks:
        return 0
    counts = range(1, protocol.MAX_LANES + 1)
    fill = board.fill * (_WIDE_FILL if contents.n > _WIDE else 1)
    return bisect_right(counts, fill * board.logic_cells, key=cells)


def default_clock_mhz(board: Board, contents: Contents) -> float:
    if not contents.lanes:
        return board.link_mhz
    return board.clock_mhz * (_WIDE_CLOCK if contents.n > _WIDE else 1)
