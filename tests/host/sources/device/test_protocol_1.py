"""Boards that release 0.1.0 flashed must keep working."""

import os
import subprocess
import sys
import tarfile
from dataclasses import replace
from io import BytesIO
from itertools import islice

import pytest
from device_rig import CIRCUIT, CONTENTS, EQUAL, UNEQUAL, N, Wire, no_pulse, source_on
from reference import EXAMPLES

import isoweight
from isoweight import boards
from isoweight.core.batch import Batch, Generator
from isoweight.sources.device.driver import Driver, WrongAnswer
from isoweight.sources.device.self_test import trials
from isoweight_models import protocol, weigher
from isoweight_models.protocol import Kind, Table
from isoweight_models.shift import shift_vectors

RELEASE = "396e73d"
SHIFT = Batch(Generator.SHIFT, 4, 21, 100, seed=11)


class OldBoard(Wire):
    """Protocol 1's own requests are answered from its specification, and the rest by gateware."""

    def __init__(self, fault=0):
        super().__init__()
        self._fault, self._costs, self._replies = fault, [0] * 1024, b""

    def write(self, data):
        for piece in filter(None, data.split(b"\x7e")):
            request = piece.replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")[:-4]
            kind, tag = protocol.HEADER.unpack_from(request)
            assert kind != Kind.JUDGE
            if (body := self._answer(kind, request[protocol.HEADER.size :])) is not None:
                self._replies += protocol.request(kind, tag, body + b"\0")
            else:
                super().write(protocol.frame(request))
                self._replies += b"".join(iter(lambda: Wire.read(self, 1), None))

    def read(self, expected):
        data, self._replies = self._replies, b""
        return data or None

    def _answer(self, kind, body):
        if kind == Kind.IDENTIFY:
            return replace(CONTENTS.identity, version=1).pack()
        if kind == Kind.WRITE and body[3:4] == bytes([Table.COSTS]):
            for address, at in enumerate(
                range(4, len(body), 4), int.from_bytes(body[:3], "little")
            ):
                self._costs[address] = int.from_bytes(body[at : at + 4], "little")
            return b""
        if kind == Kind.LANES:
            return b"".join(self._lane(body[at : at + 16]) for at in range(0, len(body), 16))
        return None

    def _lane(self, chain):
        last, seed = protocol.CHAIN.unpack_from(chain)
        masks = shift_vectors(N, int.from_bytes(chain[12:], "little"), seed, fast_mixing=True)
        fatal = list(filter(CIRCUIT.fails, islice(masks, last + 1)))
        weight = sum(weigher.weight(self._costs, mask, seed) for mask in fatal) + self._fault
        return len(fatal).to_bytes(4, "little") + weight.to_bytes(9, "little")


def test_its_lanes_give_the_tally_of_the_same_masks_streamed():
    chip = source_on(OldBoard(), EQUAL, on_chip=True).run(SHIFT, no_pulse)
    assert chip == source_on(Wire(), EQUAL).run(SHIFT, no_pulse)


def test_its_weights_match_the_hosts_within_their_rounding():
    chip = source_on(OldBoard(), on_chip=True).run(SHIFT, no_pulse)
    host = source_on(Wire()).run(SHIFT, no_pulse)
    assert chip.failing == host.failing > 300
    assert chip.total == pytest.approx(host.total, rel=1e-3, abs=0)
    assert 0 < chip.relative_bias < 3e-5


def test_a_wrong_weigher_is_caught():
    with pytest.raises(WrongAnswer, match="lane 0 tallied"):
        source_on(OldBoard(fault=1), UNEQUAL, on_chip=True).run(SHIFT, no_pulse)
    with pytest.raises(WrongAnswer, match="lane 0 tallied"):
        dict(trials(Driver(OldBoard(fault=1)), CIRCUIT, 0))["lanes"]()


@pytest.mark.verify
def test_the_released_gateware_itself_serves_this_host(tmp_path):
    roots = ["models", "hdl", "sim", "boards", "host"]
    command = ["git", "-C", EXAMPLES.parent, "archive", RELEASE, *roots]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.skip("the released sources are not in this checkout's history")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as sources:
        sources.extractall(tmp_path, filter="data")
    paths = {"PYTHONPATH": os.pathsep.join(str(tmp_path / root) for root in roots)}
    model = EXAMPLES / "substation.toml"
    serve = [sys.executable, "-m", "isoweight", "board", "serve", model, "--lanes", "2"]
    with subprocess.Popen(serve, env=os.environ | paths, stdout=subprocess.PIPE, text=True) as old:
        try:
            address, system = old.stdout.readline().strip(), isoweight.load(model)
            checkup = boards.check(address, system)
            assert (checkup.protocol, checkup.failed, "lanes" in checkup.passed) == (1, {}, True)
            truth = isoweight.estimate(system).unreliability
            for on_chip in (False, True):
                result = isoweight.estimate(system, source=address, on_chip=on_chip, rel_error=0.02)
                assert result.interval[0] < truth < result.interval[1]
        finally:
            old.kill()
