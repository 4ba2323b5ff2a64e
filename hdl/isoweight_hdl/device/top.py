"""The device: the generators and the array, behind the byte protocol."""

# mypy: disable-error-code="valid-type"

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from amaranth import DomainRenamer, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.bounded_delay import MAX_BOUNDED_WEIGHT
from isoweight_hdl.conditional import ConditionalGenerator
from isoweight_hdl.device.array import LaneArray, delay_generator
from isoweight_hdl.device.crossing import ARRAY_DOMAIN, Crossing
from isoweight_hdl.device.decoder import Decoder
from isoweight_hdl.device.executor import ARRAY, Executor, reply_width, unit_cores
from isoweight_hdl.device.lanes import Pipelining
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

    `lanes` need the `circuit`, and with `weights` they keep a sample of their hits for the host to
    weigh. `delay_weight` is the delay generator's greatest weight; by default it takes any.
    `clock_hz` (the link's), `lane_hz` and `baud` are only reported to the host.
    """

    n: int
    cores: Core
    circuit: Circuit | None = field(default=None, repr=False)
    lanes: int = 0
    weights: bool = True
    delay_weight: int | None = None
    pipelining: Pipelining = field(default_factory=Pipelining)
    least_queue: int = 512
    clock_hz: int = 0
    lane_hz: int = 0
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
        if self.delay_weight not in (None, self.n):
            most = min(self.n - 2, MAX_BOUNDED_WEIGHT)
            check_whole("the delay generator's greatest weight", self.delay_weight or 0, 2, most)

    @property
    def queue_depth(self) -> int:
        """Room for two of the longest requests, so that one can arrive while another runs."""
        longest = protocol.RUN.size + protocol.mask_bytes(self.n)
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
            digest=protocol.circuit_key(digest),
            delay_weight=(self.delay_weight or self.n) * (Core.DELAY in self.cores),
            lane_hz=(self.lane_hz or self.clock_hz) * (self.lanes > 0),
        )


class Parts(NamedTuple):
    """A device's blocks, not yet joined. The executor has a port under each unit's name."""

    decoder: Decoder
    executor: Executor
    framer: Framer
    units: dict[str, wiring.Component]


def parts(contents: Contents) -> Parts:
    n, identity = contents.n, contents.identity
    circuit = contents.circuit if contents.lanes else None

    def unit(name: str, cores: Core) -> wiring.Component:
        if name == ARRAY:
            assert circuit is not None
            return LaneArray(identity, circuit, contents.pipelining)
        if cores is Core.DELAY:
            return delay_generator(identity)
        if cores is Core.CONDITIONAL:
            return ConditionalGenerator(n=n)
        return ShiftGenerator(n=n, fast_mixing=cores is Core.MIXING)

    units = {name: unit(name, cores) for name, cores in unit_cores(identity).items()}
    signatures = {name: unit.signature for name, unit in units.items()}
    decoder = Decoder(identity, queue_depth=contents.queue_depth)
    executor = Executor(identity, signatures, circuit)
    return Parts(decoder, executor, Framer(width=reply_width(n)), units)


class Device(wiring.Component):
    """Answers the host's requests. docs/protocol.md is its specification.

    Parameters:
        contents: What it is built with.
        array_domain: The clock domain of the array. It may run at any rate.

    Members:
        rx: Input stream of the host's bytes. It is always ready.
        tx: Output stream of the replies' bytes.
    """

    rx: In(stream.Signature(8))
    tx: Out(stream.Signature(8))

    def __init__(self, contents: Contents, array_domain: str = "sync") -> None:
        self.contents, self._array_domain = contents, array_domain
        super().__init__()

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
            if name == ARRAY:
                m.submodules[name] = DomainRenamer(self._array_domain)(unit)
                crossing = Crossing(unit.signature)
                m.submodules.crossing = DomainRenamer({ARRAY_DOMAIN: self._array_domain})(crossing)
                wiring.connect(m, getattr(executor, name), crossing.near)
                wiring.connect(m, crossing.far, unit)
            else:
                m.submodules[name] = unit
                wiring.connect(m, getattr(executor, name), unit)
        return m
