"""Carries out the decoder's commands."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.device.decoder import Command, array_cores, command_signature, table_word
from isoweight_hdl.device.evaluator import Evaluator
from isoweight_hdl.device.link import reply_signature
from isoweight_models import protocol
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core, Identity

ARRAY = "array"


def reply_width(n: int) -> int:
    return max(protocol.mask_bytes(n), protocol.COUNT_BYTES)


def unit_cores(identity: Identity) -> dict[str, Core]:
    """The generators in each of a device's units, by the unit's name."""
    inside = array_cores(identity)
    alone = {core.label: core for core in identity.cores if core not in inside}
    return alone | ({ARRAY: inside} if inside else {})


class Executor(wiring.Component):
    """Loads the units, and passes on what they give back as the parts of a reply.

    Every valid and ready that it drives comes straight from a register. A mask takes two clocks to
    send or skip, and the evaluator's latency besides to count.

    Parameters:
        identity: The device's.
        units: Each unit's signature, under its name in `unit_cores`.
        circuit: The model's circuit, if the device has lanes.

    Members:
        commands: Input stream from the decoder. `ready` rises when a command is finished.
        abort: Returns it to idle.
        replies: Output stream to the framer.
        (each unit's name): Faces that unit.
    """

    commands: Any
    abort: Signal
    replies: stream.Interface

    def __init__(
        self, identity: Identity, units: Mapping[str, wiring.Signature], circuit: Circuit | None
    ) -> None:
        self._identity = identity
        self._circuit = circuit
        super().__init__(
            {
                "commands": In(command_signature(identity.n)),
                "abort": In(1),
                "replies": Out(reply_signature(reply_width(identity.n))),
                **{name: In(signature) for name, signature in units.items()},
            }
        )

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        self._wire_payloads(m)
        identity, command, replies = self._identity, self.commands, self.replies
        units = {cores: getattr(self, name) for name, cores in unit_cores(identity).items()}
        array: Any = getattr(self, ARRAY, None)
        tables = [units[Core.CONDITIONAL].table] if Core.CONDITIONAL in units else []
        offers = [*(unit.load for unit in units.values()), *tables, replies]

        outgoing = Signal.like(replies.payload.data, reset_less=True)
        count = Signal.like(replies.payload.count, reset_less=True)
        closing = Signal(reset_less=True)
        position = Signal(32, reset_less=True)
        chosen = Signal(len(units), reset_less=True)
        counting = Signal(reset_less=True)
        wanted = Signal(reset_less=True)
        final = Signal(reset_less=True)
        period_end = Signal()
        m.d.comb += replies.payload.eq(Cat(outgoing, count, closing))
        uses = list(zip(units.values(), chosen, strict=True))

        def send(value: Any) -> None:
            m.d.sync += [outgoing[: len(value)].eq(value), count.eq(len(value) // 8)]
            m.d.sync += replies.valid.eq(1)
            m.next = "finish"

        def take() -> None:
            m.d.sync += [unit.out.ready.eq(used) for unit, used in uses]
            m.next = "take"

        for port in offers:
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)
        handed = ~Cat(port.valid for port in offers).any()

        judged: Value = Cat()
        if self._circuit is not None:
            m.submodules.evaluator = evaluator = Evaluator(self._circuit)
            total = Signal(8 * protocol.COUNT_BYTES, reset_less=True)
            judged = Signal(evaluator.latency + 1, name="judged")
            m.d.comb += evaluator.mask.eq(outgoing)
            m.d.sync += judged.eq(judged << 1)
            with m.If(judged[-1] & evaluator.fatal):
                m.d.sync += total.eq(total + 1)
        judging = Signal()

        with m.FSM(init="idle", name="executor"):
            with m.State("take"):
                here = wanted | (position == command.first)
                m.d.sync += [wanted.eq(here), final.eq(position == command.last)]
                m.d.sync += count.eq(protocol.mask_bytes(identity.n))
                for cores, (unit, used) in zip(units, uses, strict=True):
                    with m.If(used):
                        mask, ends = _mask_and_flag(unit, cores, unit is array)
                        m.d.sync += [outgoing.eq(mask), period_end.eq(ends)]
                with m.If(Cat(unit.out.valid & used for unit, used in uses).any()):
                    m.d.sync += [unit.out.ready.eq(0) for unit in units.values()]
                    m.d.sync += replies.valid.eq(here & ~counting)
                    if self._circuit is not None:
                        m.d.sync += [judged[0].eq(here & counting), judging.eq(here & counting)]
                    m.next = "pass"
            with m.State("pass"), m.If((~replies.valid | replies.ready) & ~judging):
                m.d.sync += position.eq(position + 1)
                with m.If(~final):
                    take()
                if self._circuit is not None:
                    with m.Elif(counting):
                        send(total)
                with m.Else():
                    m.next = "finish"

            with m.State("idle"):
                m.d.sync += chosen.eq(Cat((command.core & cores.value).any() for cores in units))
                m.d.sync += [wanted.eq(0), command.ready.eq(0)]
                m.d.sync += [counting.eq(command.op == Command.COUNT), closing.eq(0)]
                if self._circuit is not None:
                    m.d.sync += total.eq(0)
                with m.If(command.valid & ~command.ready):
                    m.next = "begin"
            with m.State("begin"), m.Switch(command.op):
                with m.Case(Command.EMIT):
                    send(command.byte)
                with m.Case(Command.FINISH):
                    m.d.sync += [period_end.eq(0), closing.eq(1)]
                    send(command.byte | period_end)
                with m.Case(Command.STREAM, Command.COUNT):
                    with m.If(command.reload):
                        m.d.sync += [unit.load.valid.eq(used) for unit, used in uses]
                        m.d.sync += position.eq(0)
                    m.next = "load"
                with m.Case(Command.WRITE):
                    m.d.sync += [table.valid.eq(1) for table in tables]
                    m.next = "finish"
                if array is not None:
                    with m.Case(Command.JUDGE):
                        m.d.sync += array.load.valid.eq(1)
                        m.next = "ask"
            with m.State("load"), m.If(handed):
                take()
            with m.State("finish"), m.If(handed):
                m.d.sync += command.ready.eq(1)
                m.next = "idle"

            if array is not None:
                part = array.out.payload
                with m.State("ask"), m.If(handed):
                    m.d.sync += array.out.ready.eq(1)
                    m.next = "collect"
                with m.State("collect"), m.If(array.out.valid):
                    size = Mux(part.word, protocol.COUNT_BYTES, protocol.mask_bytes(identity.n))
                    m.d.sync += [outgoing.eq(part.data), count.eq(size), replies.valid.eq(1)]
                    m.d.sync += [array.out.ready.eq(0), period_end.eq(part.period_end)]
                    m.next = "ask"
                    with m.If(part.last):
                        m.next = "finish"
        if self._circuit is not None:
            with m.If(judged[-1]):
                m.d.sync += judging.eq(0)
        return ResetInserter(self.abort)(m)

    def _wire_payloads(self, m: Module) -> None:
        command = self.commands
        flags = command.stream[8:]
        values = {
            "mask": command.mask,
            "seed": command.seed,
            "k": command.k,
            "address": command.address,
            "word": table_word(command),
            "steps": Cat(command.last, flags),
            "keep": command.stream[:8],
            "offset": command.first,
            "partial": flags[-1],
            "judge": command.op == Command.JUDGE,
            "delay": (command.core & Core.DELAY.value).any(),
        }
        for name in unit_cores(self._identity):
            for part in ("load", "table"):
                port = getattr(getattr(self, name), part, None)
                if port is not None and name == Core.DELAY.label:
                    m.d.comb += port.payload.eq(command.k)
                elif port is not None:
                    m.d.comb += [port.payload[x].eq(values[x]) for x, _ in port.payload.shape()]


def _mask_and_flag(unit: Any, cores: Core, is_array: bool) -> tuple[Value, Value | int]:
    """A unit's mask, and whether that ends the delay generator's period."""
    payload = unit.out.payload
    if is_array:
        return payload.data, payload.period_end
    return (payload.mask, payload.last) if cores is Core.DELAY else (payload, 0)
