import json
import socket
from itertools import islice

import pytest
from click.testing import CliRunner
from device_rig import (
    LANES,
    UNEQUAL,
    Damage,
    N,
    TamperedBoard,
    neighbours_circuit,
    running,
    served,
    system_of,
)

import isoweight
from isoweight import boards
from isoweight.cli import main
from isoweight.core.problem import Problem
from isoweight.sources.device import spot_checks
from isoweight.sources.device.vectors import device_vectors
from isoweight_models.delay import delay_vectors
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.shift import shift_vectors

SYSTEM = system_of(UNEQUAL)


@pytest.fixture(scope="module")
def address():
    with running(boards.server(SYSTEM, lanes=LANES)) as server:
        yield server.address


def test_it_listens_on_loopback_unless_told_otherwise(address):
    assert address.startswith("socket://127.0.0.1:")


def test_on_chip_through_a_socket_finds_the_exact_value(address):
    result = isoweight.estimate(SYSTEM, source=address, on_chip=True, rel_error=0.02, seed=1)
    assert not result.exact
    assert result.interval[0] < isoweight.estimate(SYSTEM).unreliability < result.interval[1]


def test_vectors_come_through_it(address):
    masks = device_vectors(address, "shift", n=N, k=2, count=50, seed=7, mask=0b1010)
    assert list(masks) == list(islice(shift_vectors(N, 0b1010, 7), 50))
    period = device_vectors(address, "delay", n=N, k=2, count=None, seed=0)
    assert list(period) == list(delay_vectors(N, 2))
    with pytest.raises(InputError, match=f"built for n = {N}, not 9"):
        list(device_vectors(address, "delay", n=9, k=2, count=None, seed=0))


def test_check_passes_every_part_and_counts_the_links_damage():
    with served(TamperedBoard(inward=Damage(8000, 1))) as server:
        found = boards.check(server.address, SYSTEM)
    assert list(found.passed) == ["shift", "mixing", "delay", "conditional", "lanes"]
    assert not found.failed
    assert found.retries > 0


def test_check_fails_a_device_that_differs_from_the_references(address, monkeypatch):
    monkeypatch.setattr(spot_checks, "shift_vectors", lambda n, mask, seed, **_: iter([mask] * 9))
    monkeypatch.setattr("isoweight.sources.device.self_test._CELLS", 256)
    done = CliRunner().invoke(main, ["board", "check", "--source", address, "--json"])
    assert done.exit_code == 1
    assert list(json.loads(done.stdout)["failed"]) == ["shift", "mixing"]
    assert "its reference gives" in done.stderr


def test_check_refuses_another_model(address):
    with pytest.raises(InputError, match="another model's structure"):
        boards.check(address, system_of(Problem(neighbours_circuit(N, reach=2), UNEQUAL.q)))


def test_a_bad_or_busy_address_is_explained():
    for listen in ("localhost", "127.0.0.1:70000", "127.0.0.1:"):
        with pytest.raises(InputError, match="HOST:PORT"):
            boards.server(SYSTEM, listen, lanes=LANES)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        with pytest.raises(DeviceError, match="in use"):
            boards.server(SYSTEM, f"127.0.0.1:{taken.getsockname()[1]}", lanes=LANES)
