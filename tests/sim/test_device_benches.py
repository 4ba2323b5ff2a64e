import pytest
from device_rig import neighbours_circuit

from isoweight_hdl.device.board_top import BoardTop
from isoweight_hdl.device.lanes import Pipelining
from isoweight_hdl.device.top import Contents, Device
from isoweight_models.protocol import BAUD, Core
from isoweight_sim.benches.host import describe
from isoweight_sim.runner import run_bench

ALL = ~Core(0)


def with_lanes(n, cores, **options):
    return Contents(n=n, cores=cores, circuit=neighbours_circuit(n), **options)


@pytest.mark.parametrize(
    "contents",
    [
        Contents(n=2, cores=ALL, least_queue=128),
        with_lanes(9, ALL, lanes=7, delay_weight=3, pipelining=Pipelining(1, 4, 16)),
        pytest.param(with_lanes(33, Core.SHIFT, lanes=1, weights=False), marks=pytest.mark.verify),
        pytest.param(with_lanes(5, Core.MIXING | Core.DELAY, lanes=12), marks=pytest.mark.verify),
    ],
    ids=lambda contents: f"n{contents.n}",
)
def test_device(contents):
    run_bench(Device(contents), "isoweight_sim.benches.device", parameters=describe(contents))


@pytest.mark.parametrize(
    ("mhz", "divisor"),
    [(24, 2), *(pytest.param(*x, marks=pytest.mark.verify) for x in [(100, 1), (30, 3)])],
)
def test_board_top_through_its_uart(mhz, divisor):
    contents = with_lanes(
        8, Core.MIXING, lanes=2, clock_hz=mhz * 10**6, lane_hz=divisor * mhz * 10**6, baud=BAUD
    )
    outcomes = run_bench(
        BoardTop(contents), "isoweight_sim.benches.uart", parameters=describe(contents)
    )
    assert len(outcomes) == 2
