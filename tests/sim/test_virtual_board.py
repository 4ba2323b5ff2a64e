from contextlib import closing
from itertools import combinations, islice

import pytest
from device_rig import CONTENTS, LANES, N

from isoweight.sources.device.driver import Driver, as_integers
from isoweight.sources.device.jobs import Load
from isoweight.sources.device.ports import VirtualPort
from isoweight.sources.device.vectors import device_vectors
from isoweight_models.errors import InputError, ToolError
from isoweight_models.protocol import Core
from isoweight_models.shift import shift_vectors
from isoweight_sim.virtual_board import VirtualBoard, virtual_contents


@pytest.fixture
def driver():
    with closing(Driver(VirtualPort(CONTENTS))) as driver:
        yield driver


def test_it_reports_its_contents(driver):
    assert driver.identity == CONTENTS.identity
    assert (driver.identity.n, driver.identity.lanes) == (N, LANES)


def test_a_period_holds_every_mask_once(driver):
    wanted = sorted(sum(1 << i for i in ones) for ones in combinations(range(N), 4))
    masks = driver.stream([Load(Core.DELAY, 4)], len(wanted), period=len(wanted))
    assert sorted(as_integers(masks)) == wanted


@pytest.mark.parametrize("core", [Core.SHIFT, Core.MIXING])
def test_any_part_of_a_stream_can_be_asked_for_in_any_order(driver, core):
    load = Load(core, 3, 2**64 - 1, 0b10101)
    wanted = list(
        islice(shift_vectors(N, 0b10101, 2**64 - 1, fast_mixing=core is Core.MIXING), 1500)
    )
    for first, count in ((900, 600), (0, 1), (1, 700), (1, 700), (1499, 1)):
        assert as_integers(driver.stream([load], count, first=first)) == wanted[first:][:count]


@pytest.mark.verify
@pytest.mark.parametrize(("n", "generator"), [(2, "shift"), (1024, "mixing")])
def test_the_smallest_and_the_largest_device(n, generator):
    mask = 1 << n - 1
    masks = device_vectors("sim", generator, n=n, k=1, count=40, seed=3, mask=mask)
    wanted = shift_vectors(n, mask, 3, fast_mixing=generator == "mixing")
    assert list(masks) == list(islice(wanted, 40))


@pytest.mark.parametrize("n", [1, 1025])
def test_other_sizes_are_refused(n):
    with pytest.raises(InputError, match="2 to 1024"):
        virtual_contents(n)


@pytest.mark.parametrize(("compiler", "cause"), [("no-such-c++", "CXX is set"), ("false", "see ")])
def test_a_missing_or_broken_compiler_is_explained(tmp_path, monkeypatch, compiler, cause):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path))
    monkeypatch.setenv("CXX", compiler)
    with pytest.raises(ToolError, match=cause):
        VirtualBoard(virtual_contents(3, Core.MIXING))
