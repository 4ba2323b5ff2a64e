from itertools import product
from zlib import crc32

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoweight_models import protocol
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.protocol import Core, Identity, Reply, ReplyReader

awkward = st.lists(st.sampled_from(b"\x7e\x7d\x5e\x5d\x00\xff")).map(bytes)


def framed(reply):
    return protocol.request(reply.kind, reply.tag, reply.body + bytes([reply.status]))


def test_a_frame_carries_the_published_crc_check_value():
    assert protocol.frame(b"123456789") == b"\x7e123456789" + bytes.fromhex("2639f4cb") + b"\x7e"


def test_the_identity_has_its_documented_layout():
    identity = Identity(
        n=61, cores=Core(15), lanes=343, weights=True, queue_bytes=976, clock_hz=1, baud=2,
        digest=bytes(range(16)), delay_weight=8, lane_hz=3,
    )  # fmt: skip
    body = b"isow" + bytes.fromhex("02 3d00 0f 5701 01 d003 01000000 02000000") + bytes(range(16))
    body += bytes.fromhex("0800 03000000")
    assert identity.pack() == body
    assert Identity.unpack(body) == identity


def test_the_identity_of_protocol_1_is_still_read():
    body = b"isow" + bytes.fromhex("01 3d00 0f 0d 01 d003 01000000 02000000") + bytes(range(16))
    assert Identity.unpack(body) == Identity(
        n=61, cores=Core(15), lanes=13, weights=True, queue_bytes=976, clock_hz=1, baud=2,
        digest=bytes(range(16)), delay_weight=61, lane_hz=1, version=1,
    )  # fmt: skip


@given(st.lists(awkward, min_size=1), st.integers(1, 20))
def test_replies_survive_any_content_and_any_pieces(bodies, step):
    replies = [Reply(4, 0x7E7D, body, 0) for body in bodies]
    data, reader = b"".join(map(framed, replies)), ReplyReader()
    pieces = (data[i : i + step] for i in range(0, len(data), step))
    assert [reply for piece in pieces for reply in reader.feed(piece)] == replies


def test_any_one_damaged_byte_loses_its_own_frame_alone():
    first, second = Reply(4, 1, b"\x7e\x01\x7d\x5e\0\0", 0), Reply(4, 2, b"next", 0)
    data = framed(first)
    for place in range(1, len(data) - 1):
        byte = data[place]
        for changed in ([], [byte, byte], *([byte ^ 1 << bit] for bit in range(8))):
            damaged = data[:place] + bytes(changed) + data[place + 1 :]
            assert ReplyReader().feed(damaged + framed(second)) == [second]


@pytest.mark.verify
def test_no_frame_shorter_than_a_crc_checks_out():
    """The device's inbox relies on this when it steps back over the CRC."""
    residue = crc32(bytes(4))
    for size in range(4):
        assert residue not in map(crc32, map(bytes, product(range(256), repeat=size)))


@pytest.mark.parametrize(
    ("body", "cause"), [(b"isow\x03" + bytes(50), "speaks protocol 3"), (b"hello", "not that of")]
)
def test_a_foreign_identity_is_explained(body, cause):
    with pytest.raises(DeviceError, match=cause):
        Identity.unpack(body)


def test_an_unknown_core_lists_the_known_ones():
    with pytest.raises(InputError, match="shift, mixing, delay, conditional"):
        Core.named("swift")
