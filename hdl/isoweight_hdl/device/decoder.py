"""Turns the protocol's requests into commands for the executor."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.device.link import Inbox
from isoweight_models import protocol
from isoweight_models.protocol import Core, Identity, Kind, Status, Table


class Command(enum.Enum, shape=3):  # type: ignore[call-arg]
    EMIT = 0
    """Add `byte` to the reply."""
    FINISH = 1
    """End the reply with the status in `byte`."""
    STREAM = 2
    COUNT = 3
    WRITE = 4
    JUDGE = 5
    """Run the array, and add its tally to the reply."""


# Bytes enter at the top, so a table's word ends up there. A judge request has its sample's size
# and its flags in `stream`, and its offset in `first`.
_FIELDS = data.StructLayout(
    {"core": 8, "stream": 16, "first": 32, "k": 16, "last": 32, "seed": 64},
)
_WORD_BYTES = 4


def command_signature(n: int) -> wiring.Signature:
    """A stream with a port for each field: the virtual board is slow to slice a wide payload."""
    fields = {name: field.shape for name, field in _FIELDS}
    fields |= {"mask": 8 * protocol.mask_bytes(n), "address": 24, "byte": 8, "op": Command}
    fields |= {"reload": 1, "valid": 1}
    return wiring.Signature({"ready": In(1)} | {name: Out(x) for name, x in fields.items()})


def array_cores(identity: Identity) -> Core:
    """The generators that are inside the array, if there is one."""
    return identity.sampler | identity.cores & Core.DELAY if identity.lanes else Core(0)


def table_word(commands: Any) -> Any:
    return commands.seed[-8 * _WORD_BYTES :]


class Decoder(wiring.Component):
    """The device's receiving half: the inbox, and a parser for what comes out of it.

    The executor raises `commands.ready` only when it has finished a command, so the fields
    serve as its parameter registers. `abort` resets the parser, and should reach the other blocks.

    Parameters:
        identity: What it answers to identify, and checks requests against.
        queue_depth: Bytes in the inbox's queue.

    Members:
        rx: Input stream of the host's bytes. It is always ready.
        commands: Output stream with the ports of `command_signature`.
        abort: High for one clock when an abort request arrives.
    """

    rx: stream.Interface
    commands: Any
    abort: Signal

    def __init__(self, identity: Identity, *, queue_depth: int) -> None:
        self._identity = identity
        self._queue_depth = queue_depth
        commands = command_signature(identity.n)
        super().__init__(
            {"rx": In(stream.Signature(8)), "commands": Out(commands), "abort": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.inbox = inbox = Inbox(depth=self._queue_depth)
        wiring.connect(m, wiring.flipped(self.rx), inbox.rx)
        m.d.comb += self.abort.eq(inbox.abort)
        parser = Parser(self._identity, inbox.requests, self.commands)
        m.submodules.parser = ResetInserter(inbox.abort)(parser.module())
        return m


class Parser:
    """Reads the inbox's `requests`, and drives `commands`."""

    def __init__(self, identity: Identity, requests: Any, commands: Any) -> None:
        self._identity = identity
        self._requests = requests
        self._commands = commands
        self._m = Module()
        # Wide registers are filled before they are used, so they are spared the reset.
        self._fields = Signal(_FIELDS, name="fields", reset_less=True)
        self._mask = Signal.like(commands.mask, name="mask", reset_less=True)
        self._address = Signal(24, name="address", reset_less=True)
        self._kind = Signal(Kind, name="kind")
        self._status = Signal(Status, name="status")
        self._begun = Signal(name="begun")
        self._left = Signal(range(max(len(self._mask) // 8, len(identity.pack()))), name="left")

    def module(self) -> Module:
        m, commands = self._m, self._commands
        m.d.comb += [getattr(commands, x).eq(self._fields[x]) for x, _ in _FIELDS]
        m.d.comb += [commands.mask.eq(self._mask), commands.address.eq(self._address)]
        with m.If(commands.valid):
            m.d.sync += commands.valid.eq(~commands.ready)
        with m.Else(), m.FSM(init="idle", name="parser"):
            self._header()
            self._runs()
            self._writes()
            self._trailer()
        return m

    def _issue(self, op: Any, byte: Any = None) -> None:
        self._m.d.sync += [self._commands.op.eq(op), self._commands.valid.eq(1)]
        if byte is not None:
            self._m.d.sync += self._commands.byte.eq(byte)

    def _go(self, state: str, count: int) -> None:
        """Enter a state that handles `count` bytes."""
        self._m.d.sync += self._left.eq(count - 1)
        self._m.next = state

    def _fail(self, status: Status = Status.REFUSED) -> None:
        self._m.d.sync += self._status.eq(status)
        self._m.next = "drain"

    def _take(self, register: Any = None) -> Any:
        """Take a byte, shifting it into `register`. Returns whether it is the state's last."""
        m, entry = self._m, self._requests.payload
        m.d.comb += self._requests.ready.eq(~entry.end)
        with m.If(self._requests.valid):
            m.d.sync += self._left.eq(self._left - 1)
            if register is not None:
                m.d.sync += register.eq(Cat(register[8:], entry.data))
            with m.If(entry.end):
                self._fail()
        return self._requests.valid & ~entry.end & (self._left == 0)

    def _header(self) -> None:
        m, entry, kind = self._m, self._requests.payload, self._kind
        identity, fresh = self._identity.pack(), Signal(init=1, name="fresh")
        known = Signal(name="known")
        with m.State("idle"):
            m.d.sync += [kind.eq(entry.data), known.eq(entry.data[len(kind) :] == 0)]
            m.d.sync += [self._status.eq(Status.OK), self._begun.eq(0), self._address.eq(0)]
            m.d.comb += self._requests.ready.eq(entry.end)
            with m.If(self._requests.valid & ~entry.end):
                self._go("header", protocol.HEADER.size)
        with m.State("header"):
            with m.If(self._take()):
                m.next = "dispatch"
            with m.If(self._requests.valid & ~entry.end):
                self._issue(Command.EMIT, entry.data)
        with m.State("dispatch"):
            with m.If(~known):
                self._fail()
            with m.Elif(kind == Kind.IDENTIFY):
                self._go("identify", len(identity))
            with m.Elif(kind == Kind.ABORT):
                m.d.sync += fresh.eq(0)
                m.next = "drain"
            with m.Elif(fresh):
                self._fail(Status.RESET)
            with m.Elif(kind == Kind.WRITE):
                m.next = "more"
            with m.Elif(kind == Kind.STREAM):
                self._go("fields", protocol.RUN.size)
            if self._identity.lanes:
                with m.Elif((kind == Kind.COUNT) | (kind == Kind.JUDGE)):
                    self._go("fields", protocol.RUN.size)
            with m.Else():
                self._fail()
        with m.State("identify"):
            text = Const(int.from_bytes(identity, "big"), 8 * len(identity))
            self._issue(Command.EMIT, text.word_select(self._left, 8))
            m.d.sync += self._left.eq(self._left - 1)
            with m.If(self._left == 0):
                m.next = "drain"

    def _runs(self) -> None:
        m, fields, kind, identity = self._m, self._fields, self._kind, self._identity
        current = Signal(16, name="current", reset_less=True)
        loaded, sound = Signal(name="loaded"), Signal(name="sound")
        with m.State("fields"), m.If(self._take(fields.as_value())):
            self._go("mask", len(self._mask) // 8)
            with m.If(kind == Kind.WRITE):
                m.next = "word"
        with m.State("mask"), m.If(self._take(self._mask)):
            m.next = "check"
        with m.State("check"):
            present = fields.core.matches(*(core.value for core in identity.cores))
            delaying = fields.core == Core.DELAY.value
            fits = Mux(delaying, fields.k <= identity.delay_weight, fields.k <= identity.n)
            m.d.sync += sound.eq(present & fits)
            m.d.sync += self._commands.reload.eq(~loaded | (fields.stream != current))
            m.next = "run"
            if identity.lanes:
                with m.If(kind == Kind.JUDGE):
                    m.next = "check_judge"
        if identity.lanes:
            with m.State("check_judge"):
                m.d.sync += sound.eq(sound & self._can_judge())
                m.next = "run"
        with m.State("run"):
            m.d.sync += [current.eq(fields.stream), loaded.eq(sound & (kind != Kind.JUDGE))]
            with m.If(sound):
                self._issue(Command.STREAM)
                with m.If(kind == Kind.COUNT):
                    self._issue(Command.COUNT)
                with m.If(kind == Kind.JUDGE):
                    self._issue(Command.JUDGE)
                m.next = "drain"
            with m.Else():
                self._fail()

    def _can_judge(self) -> Value:
        """Whether the array has this core, and can keep such a sample of so long a run."""
        fields, identity = self._fields, self._identity
        keep, flags = fields.stream[:8], fields.stream[8:]
        steps = Cat(fields.last, flags[:-1])
        sampled = keep[0] & (keep <= protocol.MAX_KEEP) & ~steps[protocol.SAMPLED_BITS :].any()
        fed = fields.core.matches(*(core.value for core in array_cores(identity)))
        return fed & ~steps[protocol.STEP_BITS :].any() & ((keep == 0) | sampled & identity.weights)

    def _writes(self) -> None:
        """A table's address, and then any number of its words."""
        m, address, word = self._m, self._address, table_word(self._fields)
        with m.State("word"):
            m.d.sync += self._begun.eq(1)
            with m.If(self._begun):
                self._issue(Command.WRITE)
                m.next = "step"
            if Core.CONDITIONAL in self._identity.cores:
                with m.Elif(word[24:] == Table.THRESHOLDS):
                    m.d.sync += address.eq(word)
                    m.next = "more"
            with m.Else():
                self._fail()
        with m.State("step"):
            m.d.sync += address.eq(address + 1)
            m.next = "more"
        with m.State("more"), m.If(self._requests.valid):
            with m.If(self._requests.payload.end):
                m.next = "drain"
            with m.Else():
                self._go("fields", _WORD_BYTES)

    def _trailer(self) -> None:
        m = self._m
        with m.State("drain"):
            m.d.comb += self._requests.ready.eq(1)
            with m.If(self._requests.valid & self._requests.payload.end):
                self._issue(Command.FINISH, self._status)
                m.next = "idle"
            with m.Elif(self._requests.valid & (self._status == Status.OK)):
                m.d.sync += self._status.eq(Status.REFUSED)
