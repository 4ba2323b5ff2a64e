"""The handshakes that every generator shares."""

from typing import Any

from amaranth import C, Cat, Elaboratable, EnableInserter, Module, Mux, Signal, Value


class Handshake(Elaboratable):
    """Puts a free-running pipeline between a `load` stream and an `out` stream.

    A core builds its pipeline in `datapath`, restarts it on `loading`, and drives `payload` with
    a result that is good from `latency` clocks after `loading`. Without a `load` stream, reset
    stands for a load, and `latency` must be 2 or more.

    `load.ready` answers `load.valid` a clock later, so `loading` is a register. The pipeline's
    enable is a register too: it stops a clock after `out` stalls, and a spare register holds the
    payload that was overtaken. So no input reaches an output without a clock, and neither
    `load.valid` nor `out.ready` drives more than a few cells.
    """

    def __init__(self, *, load: Any | None, out: Any, latency: int) -> None:
        self._load = load
        self._out = out
        self._latency = latency
        self._warming: dict[int, Signal] = {}
        self.datapath = Module()
        self.payload = Signal(out.payload.shape(), name="payload")
        self.loading = Signal(init=1)
        """High in the clock of a load's transfer, and in the first after reset."""

    def warming(self, clocks: int) -> Signal:
        """High with `loading` and for `clocks` more, which must be from 1 to `latency` − 1."""
        assert 1 <= clocks < self._latency
        return self._warming.setdefault(clocks, Signal(init=1, name=f"warming_{clocks}"))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        load, out, loading = self._load, self._out, self.loading

        started = Signal(init=load is None)
        request = C(0) if load is None else load.valid & ~load.ready
        m.d.sync += loading.eq(request)
        if load is not None:
            m.d.sync += [load.ready.eq(request), started.eq(started | load.ready)]

        # A thermometer, because a counter would need a carry chain. Item i rises i + 1 clocks
        # after a load. Nothing can stall before `out.valid` rises, so it needs no enable.
        age = [started]
        for clocks in range(1, self._latency):
            age.append(Signal(name=f"age_{clocks}", reset_less=clocks < self._latency - 1))
            m.d.sync += age[-1].eq(age[-2] & ~loading)
        m.d.comb += out.valid.eq(age[-1])
        for clocks, warming in self._warming.items():
            m.d.sync += warming.eq(Cat(request, loading, ~age[clocks - 1]).any())

        stalled = out.valid & ~out.ready & ~loading
        advance = Signal(init=1)
        overtaken = Signal()
        spare = Signal(len(Value.cast(self.payload)), reset_less=True)
        m.d.sync += [advance.eq(~stalled | request), overtaken.eq(stalled), spare.eq(out.payload)]
        m.d.comb += out.payload.eq(Mux(overtaken, spare, self.payload))

        m.submodules.datapath = EnableInserter(advance)(self.datapath)
        return m
