"""A UART of 8 data bits, no parity and one stop bit, for any ratio of clock to baud rate."""

# mypy: disable-error-code="valid-type"

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

LEAST_CLOCKS = 8
"""In a bit time."""


class Uart(wiring.Component):
    """Bit times come from phase accumulators, so the rate is right to 0.5%.

    The receiver samples in mid-bit and looks for the next start bit from the middle of the stop
    bit, which leaves room for a sender that is 3% fast or slow.

    Parameters:
        clock_hz: The clock's rate, which must be 8 or more times `baud`.
        baud: Bits a second, in both directions.

    Members:
        rx: The line in, which may change at any time.
        tx: The line out.
        received: Each byte from `rx`, for one clock: it doesn't wait for `ready`. A byte without
            its stop bit is dropped.
        sending: The bytes for `tx`.
    """

    rx: In(1, init=1)
    tx: Out(1, init=1)
    received: Out(stream.Signature(8))
    sending: In(stream.Signature(8))

    def __init__(self, *, clock_hz: int, baud: int) -> None:
        if not 0 < LEAST_CLOCKS * baud <= clock_hz:
            raise ValueError(f"{clock_hz} Hz is not {LEAST_CLOCKS} clocks a bit at {baud} baud")
        # Rounding a step of 100 or more changes it by 0.5% at most.
        self._phase_bits = max(14, (100 * clock_hz // baud).bit_length())
        self._step = round(2**self._phase_bits * baud / clock_hz)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._receiver(m)
        self._transmitter(m)
        return m

    def _timer(self, m: Module, name: str) -> Signal:
        """Its top bit is high for one clock in each bit time."""
        # With a reset as well as a preset, its bits could not share an iCE40's carry chain.
        phase = Signal(self._phase_bits + 1, name=name, reset_less=True)
        m.d.sync += phase.eq(phase[:-1] + self._step)
        return phase

    def _receiver(self, m: Module) -> None:
        line = Signal(init=1)
        before = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        phase = self._timer(m, "rx_phase")
        # A marker, which the start bit and the data push down; 0 when idle.
        bits = Signal(10, name="rx_bits")
        m.d.sync += [before.eq(line), self.received.valid.eq(0)]
        with m.If(bits == 0):
            # The edge is half a clock old when it is seen, and the tick takes one to act.
            m.d.sync += phase.eq(2 ** (self._phase_bits - 1) + self._step)
            m.d.sync += bits[-1].eq(before & ~line)
        with m.Elif(phase[-1]):
            m.d.sync += bits.eq(Cat(bits[1:], line))
            with m.If(bits[0]):
                m.d.sync += [self.received.payload.eq(bits[2:]), self.received.valid.eq(line)]
            with m.If(bits[0] | (bits[:-1] == 0) & line):
                m.d.sync += bits.eq(0)

    def _transmitter(self, m: Module) -> None:
        tick = self._timer(m, "tx_phase")[-1]
        bits = Signal(10, name="tx_bits")  # start bit, data and stop bit; 0 once all have begun
        m.d.sync += self.sending.ready.eq(bits == 0)
        with m.If(self.sending.valid & self.sending.ready):
            m.d.sync += [bits.eq(Cat(0, self.sending.payload, 1)), self.sending.ready.eq(0)]
        with m.Elif(tick & (bits != 0)):
            m.d.sync += [self.tx.eq(bits[0]), bits.eq(bits[1:])]
