# amaranth: UnusedElaboratable=no
"""Builds each block from the parts of a label, with what its bench must know of it."""

from dataclasses import asdict
from typing import Any

from amaranth import Fragment
from amaranth.lib import stream, wiring

from isoweight_hdl.device.board_top import BoardTop
from isoweight_hdl.device.crossing import ARRAY_DOMAIN, Crossing
from isoweight_hdl.device.evaluator import Evaluator
from isoweight_hdl.device.executor import ARRAY
from isoweight_hdl.device.lanes import Lanes, Pipelining
from isoweight_hdl.device.link import Framer, Inbox
from isoweight_hdl.device.tally import HitTally
from isoweight_hdl.device.top import Contents, Device, parts
from isoweight_hdl.device.uart import Uart
from isoweight_hdl.parts.counters import LIMB
from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_hdl.tools.export import FlatModule
from isoweight_models.core_limits import check_size, check_whole
from isoweight_models.delay_synthesis import delay_function
from isoweight_models.errors import InputError
from isoweight_models.protocol import BAUD, MAX_LANES, Core
from isoweight_sim.circuits import tangled_circuit
from isoweight_sim.counter_ports import Counters

Built = tuple[FlatModule, dict[str, Any]]


def generator(
    label: str, kind: str, n: int, k: int | None, max_k: int | None, option: str | None
) -> Built:
    if option == "_function" and k is None:
        raise InputError("a delay function needs a fixed k")
    function = delay_function(n, k) if option == "_function" and k is not None else None
    core = CoreSpec(kind, n, k, option == "_fast", function, label.endswith("_axis"), max_k)
    module = core.netlist(label)
    return module, asdict(core) | {"latency": getattr(module.component, "latency", None)}


def inbox(label: str, depth: int) -> Built:
    return FlatModule(Inbox(depth=depth), label), {"depth": depth}


def framer(label: str, width: int) -> Built:
    return FlatModule(Framer(width=width), label), {"width": width}


def uart(label: str, mhz: int, baud: int) -> Built:
    rates = {"clock_hz": mhz * 10**6, "baud": baud}
    return FlatModule(Uart(**rates), label), rates


def counters(label: str, width: int, limb: int) -> Built:
    return FlatModule(Counters(width=width, limb=limb), label), {"width": width, "limb": limb}


def evaluator(label: str, n: int) -> Built:
    check_size(n)
    block = Evaluator(tangled_circuit(n))
    return FlatModule(block, label), {"n": n, "latency": block.latency}


def lanes(label: str, n: int, count: int, depth: int, share: int) -> Built:
    check_size(n)
    for name, value in {"the lanes": count, "the depth": depth, "the share": share}.items():
        check_whole(name, value, 1, MAX_LANES)
    block = Lanes(tangled_circuit(n), count=count, pipelining=Pipelining(depth, share))
    return FlatModule(block, label), {"n": n, "lanes": count, "latency": block.latency}


def tally(label: str, n: int, count: int, option: str | None) -> Built:
    check_size(n)
    check_whole("the lanes", count, 1, MAX_LANES)
    sizes: dict[str, Any] = {"n": n, "lanes": count, "sampling": option != "_plain"}
    sizes |= {"bank": 16} if option == "_banked" else {}
    constants = {"settling": HitTally.SETTLING, "limb": LIMB}
    return FlatModule(HitTally(**sizes), label), sizes | constants


def byte_crossing() -> Crossing:
    """The crossing doesn't look at its payloads, so a byte each way will do."""
    ports = {"load": wiring.In(stream.Signature(8)), "out": wiring.Out(stream.Signature(8))}
    return Crossing(wiring.Signature(ports))


def crossing(label: str) -> Built:
    return FlatModule(byte_crossing(), label, domains=[ARRAY_DOMAIN]), {}


def device_contents(
    n: int, count: int, max_k: int | None = None, plain: str | None = None, **options: Any
) -> Contents:
    """A device with every core, or a plain one with the shift generator alone and no sample."""
    check_size(n)
    return Contents(
        n=n,
        cores=Core.SHIFT if plain else ~Core(0),
        circuit=tangled_circuit(n),
        lanes=count,
        weights=not plain,
        delay_weight=max_k,
        pipelining=Pipelining(2, 4, 16),
        least_queue=256,
        **options,
    )


def device_part(label: str, part: str, *sizes: Any) -> Built:
    """`part` is the decoder, the executor, the array or the whole device."""
    contents = device_contents(*sizes)
    parameters = {"identity": contents.identity.pack().hex()}
    if part == "device":
        domains = ["lanes"] * (contents.lanes > 0)
        return FlatModule(Device(contents, "lanes"), label, domains=domains), parameters
    if part == ARRAY and not contents.lanes:
        raise InputError("an array needs lanes")
    return FlatModule(one_part(contents, part), label), parameters


def one_part(contents: Contents, name: str) -> Any:
    """A device's decoder, executor or array."""
    made = parts(contents)
    block = made.units[ARRAY] if name == ARRAY else getattr(made, name)
    # Amaranth warns of any block that is made and never elaborated.
    for other in (*made[:-1], *made.units.values()):
        if other is not block:
            Fragment.get(other, None)
    return block


def board_top(label: str, mhz: int, divisor: int) -> Built:
    check_whole("the divisor", divisor, 1, 16)
    clocks = {"clock_hz": mhz * 10**6, "lane_hz": divisor * mhz * 10**6, "baud": BAUD}
    contents = device_contents(4, 2, None, "plain", **clocks)
    return FlatModule(BoardTop(contents), label), {"identity": contents.identity.pack().hex()}
