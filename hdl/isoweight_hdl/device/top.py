"""The device: the generators and the on-chip evaluator, behind the byte protocol."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.conditional import ConditionalGenerator
from isoweight_hdl.delay import DelayGenerator
from isoweight_hdl.device.decoder import Decoder
from isoweight_hdl.device.executor import Executor, reply_width
from isoweight_hdl.device.lanes import Lanes
from isoweight_hdl.device.link import Framer
from isoweight_hdl.shift import ShiftGenerator
from isoweight_models import protocol
from isoweight_models.core_limits import MAX_CELLS, check_whole
from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core, Identity

# Kept out of the queue size that the host is told, so that an abort always finds room.
_QUEUE_RESERVE = 48


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a device is built with.

    `lanes` need the `circuit`, and with `weights` they also weigh each mask. `clock_hz` and `baud`
    are only reported to the host.
    """

    n: int
    cores: Core
    circuit: Circuit | None = field(default=None, repr=False)
    lanes: int = 0
    weights: bool = True
    least_queue: int = 512
    clock_hz: int = 0
    baud: int = 0

    def __post_init__(self) -> None:
        if not 2 <= self.n <= MAX_CELLS:
            raise InputError(f"a device serves 2 to {MAX_CELLS} components, not {self.n}")
        check_whole("the number of lanes", self.lanes, 0, protocol.MAX_LANES)
        if not self.cores:
            raise InputError("a device needs at least one generator")
        if self.lanes and not self.cores & (Core.SHIFT | Core.MIXING):
            raise InputError("lanes need the shift or the mixing generator")
        if self.lanes and (self.circuit is None or self.circuit.inputs != self.n):
            raise InputError(f"lanes need a circuit of {self.n} inputs")

    @property
    def queue_depth(self) -> int:
        """Room for two of the longest requests, so that one can arrive while another runs."""
        width = protocol.mask_bytes(self.n)
        longest = max(protocol.RUN.size + width, self.lanes * (protocol.CHAIN.size + width))
        needed = 2 * (longest + protocol.REQUEST_OVERHEAD) + _QUEUE_RESERVE
        return 1 << (max(needed, self.least_queue) - 1).bit_length()

    @property
    def identity(self) -> Identity:
        digest = self.circuit.digest if self.circuit and self.lanes else b""
        return Identity(
            n=self.n,
            cores=self.cores,
            lanes=self.lanes,
            weights=self.weights and self.lanes > 0,
            queue_bytes=min(self.queue_depth - _QUEUE_RESERVE, 0xFFFF),
            clock_hz=self.clock_hz,
            baud=self.baud,
            digest=digest[: protocol.DIGEST_BYTES],
        )


class Parts(NamedTuple):
    """A device's blocks, not yet joined. The executor has a port under each unit's name."""

    decoder: Decoder
    executor: Executor
    framer: Framer
    units: dict[str, wiring.Component]


def parts(contents: Contents) -> Parts:
    n, identity = contents.n, contents.identity
    makers = {
        Core.SHIFT: lambda: ShiftGenerator(n=n),
        Core.MIXING: lambda: ShiftGenerator(n=n, fast_mixing=True),
        Core.DELAY: lambda: DelayGenerator(n=n),
        Core.CONDITIONAL: lambda: ConditionalGenerator(n=n),
    }
    units: dict[str, wiring.Component] = {core.label: makers[core]() for core in contents.cores}
    circuit = contents.circuit if contents.lanes else None
    if circuit is not None:
        fast = identity.sampler is Core.MIXING
        units["lanes"] = Lanes(
            circuit, count=contents.lanes, fast_mixing=fast, weights=contents.weights
        )
    signatures = {name: unit.signature for name, unit in units.items()}
    decoder = Decoder(identity, queue_depth=contents.queue_depth)
    executor = Executor(identity, signatures, circuit)
    return Parts(decoder, executor, Framer(width=reply_width(n)), units)


class Device(wiring.Component):
    """Takes the host's bytes on `rx`, which is always ready, and answers on `tx`."""

    rx: stream.Interface
    tx: stream.Interface

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        super().__init__({"rx": In(stream.Signature(8)), "tx": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        decoder, executor, framer, units = parts(self.contents)
        m.submodules.decoder, m.submodules.executor = decoder, executor
        m.submodules.framer = framer
        wiring.connect(m, wiring.flipped(self.rx), decoder.rx)
        wiring.connect(m, decoder.commands, executor.commands)
        wiring.connect(m, executor.replies, framer.replies)
        wiring.connect(m, framer.tx, wiring.flipped(self.tx))
        m.d.comb += [executor.abort.eq(decoder.abort), framer.abort.eq(decoder.abort)]
        for name, unit in units.items():
            m.submodules[name] = unit
            wiring.connect(m, getattr(executor, name), unit)
        return m
