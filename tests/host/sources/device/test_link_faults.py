"""Every fault must end in the clean run's answer, or in a prompt error that gives its cause."""

import math
from contextlib import closing
from itertools import count
from random import Random

import pytest
from device_rig import (
    CONTENTS,
    UNEQUAL,
    Damage,
    N,
    TamperedBoard,
    Wire,
    no_pulse,
    served,
    source_on,
    system_of,
)

import isoweight
from isoweight.core.batch import Batch, Generator
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.opening import open_devices
from isoweight.sources.device.ports import SerialPort
from isoweight_models import protocol
from isoweight_models.errors import DeviceError, InputError

BATCHES = [
    Batch(Generator.SHIFT, 4, 60, 700, seed=1),
    Batch(Generator.CONDITIONAL, 5, 6000, 1, seed=2),
    Batch(Generator.SHIFT, 5, 41, 30, seed=3),
]
PERIOD = Batch(Generator.DELAY, 4, 1, math.comb(N, 4))
SETTINGS = {"method": "uniform", "samples": 150_000, "rel_error": 1e-6, "seed": 4}


def tallies(source):
    batches = [*BATCHES, PERIOD] if Generator.DELAY in source.shapes else BATCHES
    return [source.run(batch, no_pulse) for batch in batches]


def estimate(*sources, **options):
    return isoweight.estimate(system_of(UNEQUAL), source=sources, **SETTINGS | options)


def outcome(result):
    return result.unreliability, result.interval, result.samples, result.strata


@pytest.fixture(scope="module", params=[False, True], ids=["streaming", "on-chip"])
def mode(request):
    return request.param, tallies(source_on(Wire(), on_chip=request.param))


@pytest.fixture(scope="module")
def clean():
    with served() as server:
        return outcome(estimate(server.address))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(SerialPort, "patience", 0.3)


def after(size, event):
    """Passes bytes on, but hands those beyond the first `size` to `event`."""
    seen = 0

    def inward(data):
        nonlocal seen
        seen += len(data)
        return event(data) if seen > size else data

    return inward


@pytest.mark.parametrize("kind", ["flip", "drop", "repeat"])
def test_damaged_bytes_change_nothing(mode, kind):
    on_chip, wanted = mode
    wire = Wire(Damage(1500, 1, [kind]), Damage(1000 if on_chip else 3000, 2, [kind]))
    source = source_on(wire, on_chip=on_chip)
    assert tallies(source) == wanted
    assert wire.outward.count and wire.inward.count
    assert "asked for again" in source.notices[0]


@pytest.mark.parametrize("direction", ["outward", "inward"])
def test_repeated_frames_are_never_counted_twice(mode, direction):
    on_chip, wanted = mode
    wire = Wire()
    source = source_on(wire, on_chip=on_chip)
    setattr(wire, direction, lambda data: data * 2 if direction == "inward" else data + data[-9:])
    assert tallies(source) == wanted


def test_noise_before_the_first_frame(mode):
    on_chip, wanted = mode
    noise = [Random(0).randbytes(5000) + b"\x7d"] * 2
    wire = Wire(*[lambda data: (noise.pop() if noise else b"") + data] * 2)
    assert tallies(source_on(wire, on_chip=on_chip)) == wanted


def test_a_batch_left_running_by_an_earlier_host():
    wire, endless = Wire(), protocol.RUN.pack(2, 0, 0, 0, protocol.MAX_POSITION, 0) + bytes(4)
    wire.board.exchange(protocol.request(2, 0) + protocol.request(4, 1, endless))
    assert not wire.board.idle
    assert tallies(source_on(wire)) == tallies(source_on(Wire()))


@pytest.mark.parametrize("every", [5, 8])
def test_resets_in_mid_batch_wipe_the_tables_and_change_nothing(mode, every):
    on_chip, wanted = mode
    wire, reads = Wire(), count(1)
    source = source_on(wire, on_chip=on_chip)

    def inward(data):
        if next(reads) in (1, every, 2 * every, 4 * every):
            wire.board.reset()
            return data[: len(data) // 2]
        return data

    wire.inward = inward
    assert tallies(source) == wanted
    assert "link restarts" in source.notices[0]


@pytest.mark.parametrize(
    ("inward", "cause"),
    [(lambda data: b"", "no answer"), (lambda data: bytes(len(data)), "no intact reply")],
)
def test_a_port_with_no_device_is_closed_and_explained(inward, cause):
    wire = Wire(inward=inward)
    with pytest.raises(DeviceError, match=cause):
        Driver(wire)
    assert wire.closed


def test_replies_shrink_until_they_get_through_a_lossy_link():
    wire = Wire()
    source = source_on(wire)
    wire.inward = Damage(150, 0)  # a reply of the usual size has a chance of one in a million
    assert source.run(BATCHES[0], no_pulse) == source_on(Wire()).run(BATCHES[0], no_pulse)


def test_a_hopeless_link_ends():
    wire = Wire()
    source = source_on(wire)
    wire.inward = Damage(5, 0)
    with pytest.raises(DeviceError, match=r"damages nearly every|no intact reply"):
        tallies(source)


def test_a_device_that_keeps_resetting_ends():
    wire = Wire()
    source = source_on(wire)
    wire.inward = lambda data: wire.board.reset() or data
    with pytest.raises(DeviceError, match="keeps resetting"):
        tallies(source)


def test_a_device_reprogrammed_in_mid_run_is_refused():
    wire, reader, body = Wire(), protocol.ReplyReader(), CONTENTS.identity.pack()[:-1] + b"?"

    def inward(data):
        replies = (x._replace(body=body) if x.kind == 1 else x for x in reader.feed(data))
        return b"".join(protocol.request(*x[:2], x.body + bytes([x.status])) for x in replies)

    source = source_on(wire)
    wire.board.reset()
    wire.inward = inward
    with pytest.raises(DeviceError, match="reprogrammed"):
        tallies(source)


def test_one_byte_in_20000_damaged_gives_the_clean_estimate(clean):
    board = TamperedBoard(Damage(20_000, 5), Damage(20_000, 6))
    with served(board) as server:
        assert outcome(estimate(server.address)) == clean
    assert board.inward.count > 15


def test_a_pseudo_terminal_gives_the_same_estimate(clean):
    with served(listen=None) as server:
        assert outcome(estimate(server.address)) == clean


def test_a_device_that_falls_silent_leaves_the_partial_result(impatient):
    with served(TamperedBoard(inward=after(300_000, lambda data: b""))) as server:
        with pytest.raises(isoweight.SourceFailed, match="stopped answering") as failure:
            estimate(server.address)
    assert 0 < failure.value.result.samples < SETTINGS["samples"]


@pytest.mark.parametrize("listen", ["127.0.0.1:0", None], ids=["socket", "terminal"])
def test_an_unplugged_port_leaves_the_partial_result(listen):
    board = TamperedBoard(inward=after(300_000, lambda data: server.stop() or data))
    with served(board, listen) as server:
        with pytest.raises(isoweight.SourceFailed, match="unplugged") as failure:
            estimate(server.address)
    assert 0 < failure.value.result.samples < SETTINGS["samples"]


def test_a_pool_gives_one_devices_result_even_if_one_dies(clean):
    doomed = TamperedBoard(inward=after(50_000, lambda data: first.stop() or data))
    with served(doomed) as first, served() as second, served() as third:
        result = estimate(first.address, second.address, third.address)
    assert outcome(result) == clean
    assert any(
        f"carried on without a device: the link to {first.address}" in x for x in result.notices
    )


def test_a_pool_starts_without_a_device_that_is_missing(tmp_path):
    with served() as server:
        with closing(open_devices([str(tmp_path / "tty"), server.address], UNEQUAL)) as pool:
            assert pool.slots == 1
            assert "cannot open" in pool.notices[0]


@pytest.mark.parametrize(
    ("sources", "error", "cause"),
    [
        (["loop://"], DeviceError, "no intact reply"),
        (["nonsense://x"], InputError, "not a usable port or URL"),
        (["gpu"], InputError, "is not cpu, sim, auto, a port"),
        (["loop://", "loop://"], InputError, "given twice"),
    ],
)
def test_bad_sources_are_explained(impatient, sources, error, cause):
    with pytest.raises(error, match=cause):
        open_devices(sources, UNEQUAL)
