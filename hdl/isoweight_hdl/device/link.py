"""The two ends of the device's link: frames in, and frames out."""

# mypy: disable-error-code="valid-type"

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from isoweight_models.protocol import ESCAPE, FLAG, FLIP, Kind

REQUEST = data.StructLayout({"data": 8, "end": 1})
"""A request's bytes, then one entry with `end` set and no data."""

_CRC = CRC32_ISO_HDLC(8)
_CRC_START = 0xFFFF_FFFF


def reply_signature(width: int) -> stream.Signature:
    """Parts of a reply: `count` bytes of `data`, from 1 to `width`, low byte first."""
    part = data.StructLayout({"data": 8 * width, "count": range(width + 1), "last": 1})
    return stream.Signature(part)


def _crc_step(m: Module, crc: Value, byte: Value) -> Value:
    """The CRC register after one more byte.

    Two tables of four inputs take no more logic than Amaranth's CRC processor, which works bit
    by bit, and the virtual board runs them many times faster.
    """
    result = crc[8:]
    for low in (0, 4):
        terms = [_CRC.compute([nibble << low]) ^ _CRC.compute([0]) for nibble in range(16)]
        m.submodules[f"crc_terms{low}"] = table = Memory(shape=32, depth=16, init=terms)
        reader = table.read_port(domain="comb")
        m.d.comb += reader.addr.eq((crc[:8] ^ byte)[low : low + 4])
        result ^= reader.data
    return result


class Inbox(wiring.Component):
    """Queues the frames on `rx`, and passes on only whole and intact ones, without their CRC.

    `rx` is always ready, as a UART can't wait: a frame that doesn't fit is dropped. An abort
    request empties the queue ahead of it, and raises `abort` for one clock before it comes out.
    `requests` gives an entry every third clock at most.

    Parameters:
        depth: Entries in the queue, a power of two from 64.

    Members:
        rx: The link's bytes.
        requests: Each intact request's bytes, and then an entry with `end` set.
        abort: High for a clock when an intact abort request has arrived.
    """

    rx: In(stream.Signature(8))
    requests: Out(stream.Signature(REQUEST))
    abort: Out(1)

    def __init__(self, *, depth: int) -> None:
        if depth < 64 or depth & (depth - 1):
            raise ValueError(f"the depth must be a power of two from 64, not {depth}")
        self.depth = depth
        self.queue = Memory(shape=REQUEST.size, depth=depth, init=[])
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = self.queue
        writer, reader = queue.write_port(), queue.read_port()
        # Entries from `head` to `start` are checked; those from there to `tail` are arriving.
        head, start, tail = (Signal(range(self.depth), name=x) for x in ("head", "start", "tail"))

        byte = Signal(8)
        arrived = Signal()
        ended = Signal()
        escaped = Signal()
        m.d.comb += self.rx.ready.eq(1)
        m.d.sync += [arrived.eq(0), ended.eq(0)]
        with m.If(self.rx.valid):
            m.d.sync += [
                byte.eq(self.rx.payload ^ Mux(escaped, FLIP, 0)),
                escaped.eq(self.rx.payload == ESCAPE),
                ended.eq(self.rx.payload == FLAG),
                arrived.eq((self.rx.payload != FLAG) & (self.rx.payload != ESCAPE)),
            ]

        crc = Signal(32, init=_CRC_START)
        next_crc = _crc_step(m, crc, byte)
        begun = Signal()
        spoilt = Signal()
        aborts = Signal()
        m.d.sync += [writer.en.eq(0), self.abort.eq(0)]
        with m.If(arrived):
            m.d.sync += [crc.eq(next_crc), begun.eq(1)]
            with m.If(~begun):
                m.d.sync += aborts.eq(byte == Kind.ABORT)
            with m.If(spoilt | ((tail + 1)[: len(tail)] == head)):
                m.d.sync += spoilt.eq(1)
            with m.Else():
                m.d.sync += [writer.en.eq(1), tail.eq(tail + 1)]
            m.d.sync += [writer.addr.eq(tail), writer.data.eq(byte)]
        with m.Elif(ended):
            m.d.sync += [crc.eq(_CRC_START), begun.eq(0), spoilt.eq(0), tail.eq(start)]
            # The end marker takes the place of the CRC's first byte.
            m.d.sync += [writer.addr.eq(tail - 4), writer.data.eq(1 << 8)]
            with m.If(~spoilt & (crc == _CRC.residue())):
                m.d.sync += [writer.en.eq(1), tail.eq(tail - 3), start.eq(tail - 3)]
                m.d.sync += self.abort.eq(aborts)

        last_start = Signal.like(start)
        fetched = Signal()
        m.d.sync += [last_start.eq(start), fetched.eq(0)]
        m.d.comb += [reader.addr.eq(head), reader.en.eq(~writer.en)]
        with m.If(self.abort):
            m.d.sync += [head.eq(last_start), self.requests.valid.eq(0)]
        with m.Elif(self.requests.valid):
            m.d.sync += self.requests.valid.eq(~self.requests.ready)
        with m.Elif(fetched):
            m.d.sync += [self.requests.valid.eq(1), head.eq(head + 1)]
        with m.Else():
            m.d.sync += fetched.eq(reader.en & (head != start))
        with m.If(fetched):
            m.d.sync += self.requests.payload.eq(reader.data)
        return m


class Framer(wiring.Component):
    """Escapes each reply, adds its CRC and ends it with a flag.

    A part takes one clock, and one more for each byte sent. After a reset or `abort` it sends a
    flag, which cuts off any frame that it had begun.

    Parameters:
        width: The most bytes in one part of a reply, 4 or more.

    Members:
        replies: Input stream of parts, as `reply_signature(width)` describes them.
        abort: Input. Drops the rest of the frame that is being sent.
        tx: Output stream of the link's bytes.
    """

    replies: stream.Interface
    abort: Signal
    tx: stream.Interface

    def __init__(self, *, width: int) -> None:
        if width < 4:
            raise ValueError(f"the width must hold a CRC's 4 bytes, and {width} doesn't")
        replies = reply_signature(width)
        super().__init__({"replies": In(replies), "abort": In(1), "tx": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m, part, tx = Module(), self.replies.payload, self.tx
        outgoing = Signal.like(part.data, reset_less=True)
        left = Signal.like(part.count)
        closing = Signal(2, init=0b10)  # one-hot: the CRC is due, and the flag is due
        crc = Signal(32, reset_less=True)
        escaped = Signal()
        escapee = Signal(8, reset_less=True)

        byte = outgoing[:8]
        next_crc = _crc_step(m, crc, byte)
        with m.If(~tx.valid | tx.ready):
            m.d.sync += [tx.valid.eq(1), escaped.eq(0), escapee.eq(byte ^ FLIP)]
            with m.If(escaped):
                m.d.sync += tx.payload.eq(escapee)
            with m.Elif(left != 0):
                special = (byte == FLAG) | (byte == ESCAPE)
                m.d.sync += [tx.payload.eq(Mux(special, ESCAPE, byte)), escaped.eq(special)]
                m.d.sync += [outgoing[:-8].eq(outgoing[8:]), left.eq(left - 1), crc.eq(next_crc)]
            with m.Elif(closing[0]):
                m.d.sync += [outgoing[:32].eq(~crc), left.eq(4), closing.eq(0b10), tx.valid.eq(0)]
            with m.Elif(closing[1]):
                m.d.sync += [tx.payload.eq(FLAG), closing.eq(0), crc.eq(_CRC_START)]
            with m.Else():
                m.d.comb += self.replies.ready.eq(1)
                m.d.sync += [outgoing.eq(part.data), tx.valid.eq(0)]
                with m.If(self.replies.valid):
                    m.d.sync += [left.eq(part.count), closing.eq(part.last)]
        with m.If(self.abort):
            m.d.sync += [left.eq(0), closing.eq(0b10)]
        return m
