"""What properties are written with: history, a block's inner registers, and the stream rules."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from amaranth import C, Cat, ClockDomain, Fragment, Module, Mux, Signal, Value
from amaranth.hdl import Assert, Assume, Cover

from isoweight_models.errors import ToolError
from isoweight_sim.formal.sby import Proof


class Monitor:
    """A module for properties, with a reset that may come in any clock.

    Args:
        inputs: Signals that the solver chooses freely in every clock.
    """

    def __init__(self, *inputs: Any) -> None:
        self.m = Module()
        self.m.domains.sync = sync = ClockDomain()
        self.inputs = [sync.clk, sync.rst, *map(Value.cast, inputs)]

    def free(self, shape: Any = 1) -> Signal:
        self.inputs.append(Signal(shape, name=f"free{len(self.inputs)}"))
        return self.inputs[-1]

    def wire(self, value: Any, name: str) -> Signal:
        """Amaranth builds an expression afresh at each use, and a signal only once."""
        self.m.submodules += (wiring := Module())
        signal = Signal(Value.cast(value).shape(), name=name)
        wiring.d.comb += signal.eq(value)
        return signal

    def weight(self, bits: Value) -> Value:
        """How many bits are set, counted one after another.

        A solver then compares the weights of two nearly equal words a cell at a time. A tree of
        adders would leave it nothing small to learn.
        """
        count: Value = C(0)
        for seen, bit in enumerate(self.wire(bits, "weighed"), 1):
            count = self.wire((count + bit)[: seen.bit_length()], "weight")
        return count

    def past(self, value: Any, clocks: int = 1) -> Value:
        """Its value so many clocks ago, or 0 after a reset."""
        # In a module of its own, so that the caller's `If` doesn't gate the register.
        self.m.submodules += (history := Module())
        for _ in range(clocks):
            earlier = Signal(Value.cast(value).shape(), name="past")
            history.d.sync += earlier.eq(value)
            value = earlier
        return value

    def held(self, condition: Any, clocks: int) -> Value:
        """Whether it was true in each of so many clocks before this one."""
        history = [self.past(condition)] * (clocks > 0)
        for _ in range(clocks - 1):
            history.append(self.past(history[-1]))
        return Cat(history).all()

    def unchanged(self, value: Any) -> Value:
        return Value.cast(value) == self.past(value)

    def check(self, *conditions: Any, when: Any = 1) -> None:
        """Each holds in every clock in which `when` does."""
        with self.m.If(when):
            for number, condition in enumerate(conditions, 1):
                self.m.d.comb += Assert(condition, f"condition {number}", src_loc_at=1)

    def assume(self, *conditions: Any, when: Any = 1) -> None:
        with self.m.If(when):
            self.m.d.comb += [Assume(condition) for condition in conditions]

    def cover(self, *conditions: Any) -> None:
        for condition in conditions:
            self.m.d.comb += Cover(condition, src_loc_at=1)

    def holds_offer(self, valid: Value, ready: Value, payload: Any, unless: Any = 0) -> Value:
        """Whether a stream keeps its rule: an offer stands until it is taken."""
        return ~self.past(valid & ~ready & (unless == 0)) | valid & self.unchanged(payload)

    def proof(self, depth: int, **options: Any) -> Proof:
        return Proof(self.m, self.inputs, depth, **options)


class Inside:
    """Adds a block to a monitor, and finds the signals that it drives by their names.

    An induction must be told how a block's registers relate, or it starts from states that the
    block can't reach. What it is told is asserted too, so a wrong guess can only fail a proof.
    """

    def __init__(self, monitor: Monitor, block: Any) -> None:
        self._fragment = Fragment.get(block, None)
        monitor.m.submodules += self._fragment

    def __getitem__(self, path: str) -> Signal:
        """`path` is a signal's name, after as many of its submodules' as make it unique."""
        driven = list(_driven(self._fragment))
        found = {id(x): x for name, x in driven if name == path}
        found = found or {id(x): x for name, x in driven if name.endswith(f".{path}")}
        if len(found) != 1:
            raise ToolError(f"a proof reads the signal {path}, and the block has {len(found)}")
        return next(iter(found.values()))

    def all(self, paths: str) -> list[Signal]:
        return [self[path] for path in paths.split()]

    def state(self, machine: str, *names: str) -> Value:
        """Whether the state machine is in one of these states."""
        state = self[f"{machine}_state"]
        codes = {}
        for code in range(2 ** len(state)):
            with suppress(KeyError):
                codes[state.decoder(code).partition("/")[0]] = code
        return state.matches(*(codes[name] for name in names))


def _driven(fragment: Fragment, prefix: str = "") -> Iterator[tuple[str, Signal]]:
    for statements in fragment.statements.values():
        yield from ((prefix + signal.name, signal) for signal in statements._lhs_signals())
    for part, name, _ in fragment.subfragments:
        yield from _driven(part, f"{prefix}{name}.")


class Streams(Monitor):
    """Asserts the stream rules and the absence of lock-up, under any resets, loads and stalls.

    Without `stalls`, the receiver is always ready. That halves the depth of an induction.
    """

    def __init__(self, load: Any | None, out: Any, latency: int, *, stalls: bool = True) -> None:
        super().__init__(out.ready)
        self.assume(out.ready | stalls)
        m = self.m
        self._latency = latency
        self.loaded = C(0) if load is None else load.valid & load.ready
        self._stall = out.valid & ~out.ready

        # `out` is valid exactly from `latency` clocks after a start, and never before one.
        started = Signal(init=load is None)
        age = Signal(range(latency + 1), init=1)
        m.d.sync += [started.eq(started | self.loaded), age.eq(Mux(age < latency, age + 1, age))]
        with m.If(self.loaded):
            m.d.sync += age.eq(1)
        m.d.comb += Assert(out.valid == started & (age == latency))

        self.stalled = self.past(self._stall & ~self.loaded)
        with m.If(self.stalled):
            m.d.comb += Assert(out.valid & self.unchanged(out.payload))
        if stalls:
            self.cover(self.stalled & out.ready)

        if load is not None:
            self.inputs += [load.valid, Value.cast(load.payload)]
            with m.If(self.past(load.valid & ~load.ready)):
                m.d.comb += Assume(load.valid & self.unchanged(load.payload))
                m.d.comb += Assert(load.ready)
            m.d.comb += Cover(self.loaded & (self.stalled if stalls else out.valid))

    def at_load(self, value: Value) -> Signal:
        kept = Signal(len(value))
        with self.m.If(self.loaded):
            self.m.d.sync += kept.eq(value)
        return kept

    def shorten_stalls(self) -> None:
        """Assumes that no stall lasts two clocks, so that induction sees the pipeline move.

        No state is lost: a second stalled clock changes no register, as `no_loss` proves.
        """
        self.m.d.comb += Assume(~(self.stalled & self._stall))

    def beyond_latency(self, margin: int = 4) -> Proof:
        return self.proof(self._latency + margin, cover_depth=self._latency + max(margin, 8))


def around(core: Any) -> Streams:
    streams = Streams(getattr(core, "load", None), core.out, core.latency)
    streams.m.submodules.core = core
    return streams
