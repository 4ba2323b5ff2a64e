"""The handshakes that the one-a-clock generators share."""

from typing import Any

from amaranth import Elaboratable, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import stream

from isoweight_hdl.parts.pipeline import register

RESET_CLOCKS = 2
"""From the last clock of reset to `loading`, in a core that starts by itself."""
STROBE_LOADS = 32
"""Bits that one `strobe` should load."""


class Handshake(Elaboratable):
    """Puts a free-running pipeline between a `load` stream and an `out` stream.

    A core builds its pipeline in `datapath`, restarts it on `loading`, and drives `payload` with
    a result that is good from `latency` clocks after `loading`. Without a `load` stream,
    `loading` follows reset by `RESET_CLOCKS`, and `latency` must be 2 or more.

    `load.ready` answers `load.valid` a clock later, so `loading` is a register. The pipeline's
    enable is a register too: it stops a clock after `out` stalls, and a spare register holds the
    payload that was overtaken. So no input reaches an output without a clock, `out.ready` drives
    only a few cells, and so does `load.valid`, with one more for each `strobe`.

    Parameters:
        load: The core's input stream, or None for a core that starts by itself.
        out: The core's output stream.
        latency: Clocks from `loading` to the pipeline's first result.

    Attributes:
        datapath: The module for the pipeline, which stands still while `out` stalls.
        payload: The pipeline's result, which the core drives.
        loading: Restarts the pipeline.
    """

    def __init__(
        self, *, load: stream.Interface | None, out: stream.Interface, latency: int
    ) -> None:
        self._load = load
        self._out = out
        self._latency = latency
        self._warming: dict[int, Signal] = {}
        self._waiting: list[tuple[int, Module]] = []
        self._strobes: list[Signal] = []
        self.datapath = Module()
        self.payload = Signal(out.payload.shape(), name="payload")
        # The wide nets all power up at 0. On an iCE40, a 1 would put an inverter in their path.
        self.loading = Signal(reset_less=True)
        """High in the clock of a load's transfer."""

    def strobe(self) -> Signal:
        """A new copy of `loading`, which the placer can put beside the registers that it loads."""
        assert self._load is not None
        self._strobes.append(Signal(name="strobe", reset_less=True))
        return self._strobes[-1]

    def warming(self, clocks: int) -> Signal:
        """High with `loading` and for `clocks` more, which must be from 1 to `latency` − 1."""
        assert 1 <= clocks < self._latency
        return self._warming.setdefault(clocks, Signal(name=f"warming_{clocks}", reset_less=True))

    def waiting_datapath(self, clocks: int) -> Module:
        """Like `datapath`, but it also stands still for `clocks` after `loading`."""
        assert 1 <= clocks < self._latency
        self._waiting.append((clocks, Module()))
        return self._waiting[-1][1]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        load, out, loading = self._load, self._out, self.loading

        # Each register here is kept to one lookup table where it can be. That leans on the rule
        # that `load.valid` stays high until its transfer.
        started = Signal()
        if load is None:
            request, offered, taken = ~started, ~started | loading, loading
            m.d.sync += started.eq(1)
        else:
            request, offered, taken = load.valid & ~load.ready, load.valid, load.ready
            # A bit that held itself would get a clock enable, with reset in that slow path.
            echo = Signal()
            m.d.sync += [load.ready.eq(request), started.eq(echo | taken), echo.eq(started | taken)]
        if self._strobes:
            # A strobe is high whenever `taken` is, so this is `request`. But synthesis can't tell,
            # and leaves each copy a register and a lookup table of its own.
            m.d.sync += [copy.eq(offered & ~(taken & copy)) for copy in (loading, *self._strobes)]
        else:
            m.d.sync += loading.eq(request)

        # A thermometer, because a counter would need a carry chain. Item i rises i + 1 clocks
        # after a load. Nothing can stall before `out.valid` rises, so it needs no enable.
        age = [started]
        for clocks in range(1, self._latency - 1):
            age.append(register(m, age[-1] & ~loading, f"age_{clocks}"))
        if self._latency == 1:
            m.d.comb += out.valid.eq(started)
        else:
            m.d.sync += out.valid.eq(age[-1] & started & ~taken)
        for clocks, warming in self._warming.items():
            m.d.sync += warming.eq(offered | ~age[clocks - 1])

        stalled = out.valid & ~out.ready
        advance = register(m, ~stalled | offered, "advance")
        m.submodules.datapath = EnableInserter(advance)(self.datapath)
        for index, (clocks, part) in enumerate(self._waiting):
            resume = register(m, Mux(offered, ~taken, age[clocks - 1] & ~stalled), "resume")
            m.submodules[f"waiting_{index}"] = EnableInserter(resume)(part)

        spare = register(self.datapath, Value.cast(self.payload), "spare")
        overtaken = register(m, stalled & ~taken, "overtaken")
        m.d.comb += out.payload.eq(Mux(overtaken, spare, self.payload))
        return m
