"""Carries out the decoder's commands."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.device.decoder import Command, command_signature, table_word
from isoweight_hdl.device.evaluator import Evaluator
from isoweight_hdl.device.link import reply_signature
from isoweight_models import protocol
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core, Identity


def reply_width(n: int) -> int:
    return max(protocol.mask_bytes(n), protocol.COUNT_BYTES)


class Executor(wiring.Component):
    """Loads the units, and passes on what they give back as the parts of a reply.

    `units` has the signature of each core, under its label, and that of `lanes`. Every valid and
    ready that it drives comes straight from a register. A mask takes two clocks, whether it is
    sent, counted or skipped.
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
        cores = {core: getattr(self, core.label) for core in identity.cores}
        lanes: Any = getattr(self, "lanes", None)
        tables = {0: cores.get(Core.CONDITIONAL), 1: lanes if identity.weights else None}
        writes = {costs: unit.table for costs, unit in tables.items() if unit is not None}
        offers = [unit.load for unit in (*cores.values(), lanes) if unit is not None]
        offers += writes.values()

        outgoing = Signal.like(replies.payload.data, reset_less=True)
        count = Signal.like(replies.payload.count, reset_less=True)
        closing = Signal(reset_less=True)
        position = Signal(32, reset_less=True)
        chosen = Signal(len(Core), reset_less=True)
        counting = Signal(reset_less=True)
        wanted = Signal(reset_less=True)
        final = Signal(reset_less=True)
        period_end = Signal()
        m.d.comb += replies.payload.eq(Cat(outgoing, count, closing))

        def uses(core: Core) -> Any:
            return chosen[core.bit_length() - 1]

        def send(value: Any) -> None:
            m.d.sync += [outgoing[: len(value)].eq(value), count.eq(len(value) // 8)]
            m.d.sync += replies.valid.eq(1)
            m.next = "finish"

        def take() -> None:
            m.d.sync += [port.out.ready.eq(uses(core)) for core, port in cores.items()]
            m.next = "take"

        for port in (*offers, replies):
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)
        handed = ~Cat(port.valid for port in (*offers, replies)).any()

        if self._circuit is not None:
            m.submodules.evaluator = evaluator = Evaluator(self._circuit)
            total = Signal(8 * protocol.COUNT_BYTES, reset_less=True)
            judged = Signal(evaluator.latency + 1)
            m.d.comb += evaluator.mask.eq(outgoing)
            m.d.sync += judged.eq(judged << 1)
            with m.If(judged[-1] & evaluator.fatal):
                m.d.sync += total.eq(total + 1)

        with m.FSM(init="idle"):
            with m.State("take"):
                here = wanted | (position == command.first)
                m.d.sync += [wanted.eq(here), final.eq(position == command.last)]
                m.d.sync += count.eq(protocol.mask_bytes(identity.n))
                for core, port in cores.items():
                    with m.If(uses(core)):
                        mask = port.out.payload
                        if core is Core.DELAY:
                            m.d.sync += period_end.eq(mask.last)
                            mask = mask.mask
                        m.d.sync += outgoing.eq(mask)
                with m.If(Cat(port.out.valid & uses(c) for c, port in cores.items()).any()):
                    m.d.sync += [port.out.ready.eq(0) for port in cores.values()]
                    m.d.sync += replies.valid.eq(here & ~counting)
                    if self._circuit is not None:
                        m.d.sync += judged[0].eq(here & counting)
                    m.next = "pass"
            with m.State("pass"), m.If(~replies.valid | replies.ready):
                m.d.sync += position.eq(position + 1)
                with m.If(~final):
                    take()
                if self._circuit is not None:
                    with m.Elif(counting):
                        m.next = "total"
                with m.Else():
                    m.next = "finish"

            with m.State("idle"):
                m.d.sync += [chosen.eq(command.core), wanted.eq(0), command.ready.eq(0)]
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
                        m.d.sync += [port.load.valid.eq(uses(c)) for c, port in cores.items()]
                        m.d.sync += position.eq(0)
                    m.next = "load"
                with m.Case(Command.WRITE):
                    m.d.sync += [port.valid.eq(command.costs == x) for x, port in writes.items()]
                    m.next = "finish"
                if lanes is not None:
                    with m.Case(Command.CHAIN):
                        m.d.sync += lanes.load.valid.eq(1)
                        m.next = "finish"
                    with m.Case(Command.COLLECT), m.If(~replies.valid):
                        m.d.sync += lanes.out.ready.eq(1)
                        m.next = "collect"
            with m.State("load"), m.If(handed):
                take()
            with m.State("finish"), m.If(handed):
                m.d.sync += command.ready.eq(1)
                m.next = "idle"

            if self._circuit is not None:
                with m.State("total"), m.If(judged == 0):
                    send(total)
                with m.State("collect"), m.If(lanes.out.valid):
                    m.d.sync += lanes.out.ready.eq(0)
                    send(lanes.out.payload.data)
                    with m.If(~lanes.out.payload.last):
                        m.next = "begin"
        return ResetInserter(self.abort)(m)

    def _wire_payloads(self, m: Module) -> None:
        command = self.commands
        values = {
            "mask": command.mask,
            "seed": command.seed,
            "k": command.k,
            "steps": command.last,
            "lane": command.address,
            "address": command.address,
            "word": table_word(command),
        }
        for name in (*(core.label for core in self._identity.cores), "lanes"):
            for part in ("load", "table"):
                port = getattr(getattr(self, name, None), part, None)
                if port is not None and name == Core.DELAY.label:
                    m.d.comb += port.payload.eq(command.k)
                elif port is not None:
                    m.d.comb += [port.payload[x].eq(values[x]) for x, _ in port.payload.shape()]
