"""Properties of the inbox, the framer and the UART."""

from amaranth import C, Cat, Mux, ResetSignal, Signal, Value

from isoweight_hdl.device.link import REQUEST, Framer, Inbox
from isoweight_hdl.device.uart import LEAST_CLOCKS, Uart
from isoweight_models.protocol import ESCAPE, FLAG, FLIP, Kind
from isoweight_sim.formal.monitor import Inside, Monitor
from isoweight_sim.formal.sby import Proof

_CRC_START = 0xFFFF_FFFF
_CRC_RESIDUE = 0xDEBB_20E3
_CRC_BYTES = 4


def _crc_after(monitor: Monitor, crc: Value, byte: Value) -> Value:
    """CRC-32 from its definition, a bit at a time."""
    for bit in byte:
        crc = monitor.wire(Cat(crc[1:], 0) ^ Mux(crc[0] ^ bit, 0xEDB8_8320, 0), "crc")
    return crc


def framer_loses_nothing(width: int) -> Proof:
    """The bytes out are those of the parts, each once and in order, escaped, then CRC and flag.

    After an abort, at most one more byte comes before a flag. While any byte is owed, no two
    clocks pass without one on offer.
    """
    framer = Framer(width=width)
    parts, part, tx = framer.replies, framer.replies.payload, framer.tx
    monitor = Monitor(parts.valid, part, tx.ready, framer.abort)
    m, inside = monitor.m, Inside(monitor, framer)
    monitor.assume(part.count >= 1, part.count <= width)
    monitor.check(monitor.holds_offer(tx.valid, tx.ready, tx.payload))

    # What is owed: `count` bytes of `data`, then perhaps the CRC, then perhaps a flag.
    before = Cat(
        Signal.like(part.data),
        Signal.like(part.count),
        Signal(2, init=0b10),
        Signal(32),
        Signal(9),
    )
    now = [Signal(len(x)) for x in before.parts]
    (data, count, closing, crc, escapee), (data_, count_, closing_, crc_, escapee_) = (
        before.parts,
        now,
    )
    m.d.comb += Cat(now).eq(before)
    m.d.sync += before.eq(Cat(now))

    # The monitor follows a clock behind, since a byte shows a clock after it was chosen.
    byte, special = data[:8], data[:8].matches(FLAG, ESCAPE)
    moved, next_crc = monitor.past(~tx.valid | tx.ready), _crc_after(monitor, crc, data[:8])
    accepted = monitor.past(parts.valid & parts.ready)
    with m.If(moved & tx.valid):
        with m.If(escapee[8]):
            monitor.check(tx.payload == escapee[:8])
            m.d.comb += escapee_.eq(0)
        with m.Elif(count != 0):
            monitor.check(tx.payload == Mux(special, ESCAPE, byte))
            m.d.comb += [data_.eq(data >> 8), count_.eq(count - 1), crc_.eq(next_crc)]
            m.d.comb += escapee_.eq(Cat(byte ^ FLIP, special))
        with m.Else():
            monitor.check(closing == 0b10, tx.payload == FLAG)
            m.d.comb += [closing_.eq(0), crc_.eq(_CRC_START)]
    with m.Elif(moved):
        monitor.check(~escapee[8], count == 0, closing != 0b10)
        with m.If(closing[0]):
            m.d.comb += [data_.eq(~crc), count_.eq(_CRC_BYTES), closing_.eq(0b10)]
    with m.If(accepted):
        monitor.check(moved, ~tx.valid, closing == 0)
        m.d.comb += [data_.eq(monitor.past(part.data)), count_.eq(monitor.past(part.count))]
        m.d.comb += closing_.eq(monitor.past(part.last))
    with m.If(monitor.past(framer.abort)):
        m.d.comb += [count_.eq(0), closing_.eq(0b10)]
    idle = (count_ == 0) & (closing_ == 0) & ~escapee_[8]
    monitor.check(parts.ready, when=idle & (~tx.valid | tx.ready))
    monitor.cover(tx.valid & (tx.payload == FLAG) & monitor.past(accepted, 8) & (closing == 0b10))

    monitor.check(inside["left"] == count_, count_ <= width, inside["closing"] == closing_)
    monitor.check(closing_ != 0b11, inside["escaped"] == escapee_[8])
    monitor.check(inside["escapee"] == escapee_[:8], when=escapee_[8])
    monitor.check(inside["crc"] == crc_, when=~closing_[1])
    for place in range(width):
        same = inside["outgoing"].word_select(place, 8) == data_.word_select(place, 8)
        monitor.check(same, when=count_ > place)
    return monitor.proof(2, cover_depth=14)


def inbox_loses_nothing(depth: int, window: int | None = None) -> Proof:
    """What comes out is the content of each intact frame, once and in order, and nothing else.

    A frame is dropped only if it fills the queue, and an abort drops just what was ahead of it.
    The solver picks one entry to follow, and may pick any.

    Given a `window`, it proves instead that no frame is dropped while at most so many bytes have
    been sent and not yet passed on.

    It takes as given that no frame shorter than a CRC is intact. The tests try them all.
    """
    inbox = Inbox(depth=depth)
    rx, out, bits = inbox.rx, inbox.requests, depth.bit_length() - 1
    monitor = Monitor(rx.valid, rx.payload, out.ready)
    m, peek = monitor.m, inbox.queue.read_port(domain="comb")
    inside = Inside(monitor, inbox)
    head, spoilt, (writer,) = inside["head"], inside["spoilt"], inbox.queue.write_ports

    escaped = Signal()
    with m.If(rx.valid):
        m.d.sync += escaped.eq(rx.payload == ESCAPE)
    arrived = monitor.past(rx.valid & ~rx.payload.matches(FLAG, ESCAPE))
    ended = monitor.past(rx.valid & (rx.payload == FLAG))
    byte = monitor.past(rx.payload ^ Mux(escaped, FLIP, 0))

    # Entries are numbered modulo twice the depth. Those from `passed` to `queued` are waiting.
    queued, passed, flush_to, length = (
        Signal(bits + 1, name=x) for x in ("queued", "passed", "flush_to", "length")
    )

    def beyond(number: Value, start: Value) -> Value:
        return (number - start)[: bits + 1]

    crc, is_abort = Signal(32, init=_CRC_START), Signal()
    waiting = monitor.wire(beyond(queued, passed), "waiting")
    held = monitor.wire(waiting + length - out.valid, "held")
    intact = monitor.wire(ended & (crc == _CRC_RESIDUE) & ~spoilt, "intact")
    monitor.assume(length >= _CRC_BYTES, when=intact)
    stored = monitor.wire(arrived & ~spoilt & (held < depth - 1), "stored")
    next_crc = _crc_after(monitor, crc, byte)
    with m.If(arrived):
        m.d.sync += [crc.eq(next_crc), length.eq(length + stored)]
        with m.If(length == 0):
            m.d.sync += is_abort.eq(byte == Kind.ABORT)
    with m.If(ended):
        m.d.sync += [crc.eq(_CRC_START), length.eq(0)]
    with m.If(intact):
        m.d.sync += [queued.eq(queued + length - _CRC_BYTES + 1), flush_to.eq(queued)]
    with m.If(inbox.abort):
        m.d.sync += passed.eq(flush_to)
    with m.Elif(out.valid & out.ready):
        m.d.sync += passed.eq(passed + 1)

    monitor.check(
        rx.ready,
        spoilt == monitor.past(arrived & ~stored | spoilt & ~ended),
        inbox.abort == monitor.past(intact & is_abort),
        monitor.holds_offer(out.valid, out.ready, out.payload, unless=inbox.abort),
    )
    monitor.check(waiting != 0, when=out.valid | inside["fetched"])
    # Unless bytes are arriving, a waiting entry is soon on offer.
    overdue = (waiting != 0) & ~out.valid & ~inbox.abort & ~writer.en
    monitor.check(~(overdue & monitor.past(overdue) & monitor.past(overdue, 2)))

    monitor.check(
        held < depth,
        head == (passed + out.valid)[:bits],
        inside["start"] == queued[:bits],
        inside["tail"] == (queued + length)[:bits],
        inside["crc"] == crc,
        inside["escaped"] == escaped,
        inside["arrived"] == arrived,
        inside["ended"] == ended,
        ~(out.valid & inside["fetched"]),
    )
    monitor.check(inside["begun"] == (spoilt | (length != 0)))
    monitor.check(inside["aborts"] == is_abort, when=length != 0)
    if window is not None:
        monitor.assume(waiting + length + arrived <= window)
        monitor.check(~spoilt)
        monitor.cover(out.valid & out.ready)
        return monitor.proof(4, cover_depth=12, free_memories=["queue"])

    following, number, value = Signal(), Signal(bits + 1), Signal(REQUEST.size)
    place = monitor.wire(beyond(number, queued), "place")
    with m.If(~following & stored & monitor.free()):
        m.d.sync += [following.eq(1), number.eq(queued + length), value.eq(byte)]
    with m.If(following & ended & (place < length)):
        m.d.sync += following.eq(intact & (place + _CRC_BYTES <= length))
        with m.If(place + _CRC_BYTES == length):
            m.d.sync += value.eq(Cat(C(0, 8), 1))
    flushed = inbox.abort & (beyond(number, passed) < beyond(flush_to, passed))
    due = following & (number == passed) & out.valid
    with m.If(following & flushed | due & out.ready):
        m.d.sync += following.eq(0)
    monitor.check(Value.cast(out.payload) == value, when=due)
    monitor.cover(due & out.payload.end)

    m.d.comb += peek.addr.eq(number)
    writing = writer.en & (writer.addr == number[:bits])
    monitor.check(beyond(number, passed) < waiting + length, when=following)
    monitor.check(Mux(writing, writer.data, peek.data) == value, when=following & ~due)
    return monitor.proof(4, cover_depth=12)


def uart_loses_nothing() -> Proof:
    """With its output wired to its input, it receives each byte that it sends, once.

    The line carries a start bit, the data from bit 0 and a stop bit, each for just 8 clocks.
    """
    bit, lag = LEAST_CLOCKS, 3
    uart = Uart(clock_hz=bit, baud=1)
    sending, received = uart.sending, uart.received
    monitor = Monitor(sending.valid, sending.payload)
    m, inside = monitor.m, Inside(monitor, uart)
    m.d.comb += uart.rx.eq(uart.tx)
    # A reset cuts a byte short, which the other end can't know.
    monitor.assume(~ResetSignal())

    taken, byte, unsent = sending.valid & sending.ready, Signal(8), Signal()
    frame, age = Signal(10, init=2**10 - 1), Signal(range(10 * bit + 1), init=10 * bit)
    tick = inside["tx_phase"][-1]
    m.d.sync += age.eq(age + (age < 10 * bit))
    with m.If(taken):
        m.d.sync += [byte.eq(sending.payload), unsent.eq(1)]
    with m.If(tick & unsent & (age >= 10 * bit - 1)):
        m.d.sync += [frame.eq(Cat(0, byte, 1)), age.eq(0), unsent.eq(0)]
    monitor.check(uart.tx == Cat(frame, 1).bit_select(age // bit, 1), ~(taken & unsent))
    monitor.check(received.valid == (age == 9 * bit + bit // 2 + lag))
    monitor.check(received.payload == frame[1:-1], when=received.valid)
    monitor.cover(received.valid & (received.payload == 0xA5) & unsent)

    step, top = 2**14 // bit, 2**14
    monitor.check(inside["tx_phase"] % step == 0, inside["tx_phase"] <= top)
    monitor.check(age <= 10 * bit, frame[-1])
    monitor.check(inside["tx_phase"] == (age % bit + 1) * step, ~frame[0], when=age < 10 * bit)
    rest = frame >> (age // bit + 1)
    monitor.check(inside["tx_bits"] == Mux(unsent, Cat(0, byte, 1), rest))
    monitor.check(age >= 9 * bit, when=unsent | sending.ready)
    for samples in range(10):
        first = max(lag, (samples - 1) * bit + bit // 2 + lag)
        within = (age >= first) & (age < samples * bit + bit // 2 + lag)
        monitor.check(inside["rx_bits"] == Cat(C(0, 9 - samples), 1, frame[:samples]), when=within)
        phase = (age - lag + bit // 2 + 1) % bit * step
        monitor.check(inside["rx_phase"] == Mux(phase == 0, top, phase), when=within)
    monitor.check(inside["rx_bits"] == 0, when=(age < lag) | (age >= 9 * bit + bit // 2 + lag))
    return monitor.proof(5, cover_depth=12 * bit)
