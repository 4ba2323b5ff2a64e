"""The lanes must stay busy behind a bridge that holds replies back. Time here is the model's."""

import runpy
from dataclasses import replace
from pathlib import Path

import pytest
from device_rig import CIRCUIT, EQUAL, UNEQUAL, no_pulse

from isoweight.core.batch import Batch, Generator
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.source import DeviceSource
from isoweight_boards.build import plan_contents
from isoweight_boards.catalogue import find_board

MODEL = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks/usb_bridge.py"))


def share_of_the_rate(board, packet, problem, change=lambda batch: batch):
    contents = plan_contents(find_board(board), CIRCUIT, lanes=24)
    port = MODEL["BridgedBoard"](contents, MODEL[packet])
    source = DeviceSource(Driver(port), problem, on_chip=True)
    shape = source.shapes[Generator.SHIFT]
    batch = Batch(Generator.SHIFT, 3, shape.batch_size // shape.chain_length, shape.chain_length)
    masks = source.run(change(batch), no_pulse).samples
    return masks / port.now / (contents.lanes * contents.lane_hz)


@pytest.mark.parametrize(
    ("board", "packet", "problem"),
    [("icebreaker", "FT2232H", UNEQUAL), ("hx8k", "FT2232H", EQUAL), ("ulx3s", "FT231X", UNEQUAL)],
)
def test_a_board_delivers_nine_tenths_of_its_rate(board, packet, problem):
    assert 0.9 < share_of_the_rate(board, packet, problem) < 1


def test_chains_that_only_outlast_their_requests_do_not():
    def shorter(batch):
        return replace(batch, length=batch.length // 12, chains=4 * batch.chains)

    assert share_of_the_rate("hx8k", "FT2232H", EQUAL, shorter) < 0.8
