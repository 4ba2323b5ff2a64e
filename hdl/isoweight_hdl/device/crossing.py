"""The clock crossing between the executor and the array."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

ARRAY_DOMAIN = "array"


class Crossing(wiring.Component):
    """Carries the array's two streams from the `sync` domain to the `array` domain and back.

    Each transfer is a four-phase handshake: a request and its answer each pass two synchronising
    registers, and both fall again before the next. Payloads cross on plain wires. They stand still
    from before the request until after the answer, so no register samples one as it changes.

    The executor may give up a transfer at any time. The handshake then ends unheard, and a load
    that was under way may leave the array with any contents, until the next.

    Parameters:
        signature: The array's.

    Members:
        near: Faces the executor, in `sync`.
        far: Faces the array, in `array`.
    """

    near: Any
    far: Any

    def __init__(self, signature: wiring.Signature) -> None:
        super().__init__({"near": Out(signature), "far": In(signature)})

    def elaborate(self, platform: Any) -> Module:
        m, near, far = Module(), self.near, self.far
        m.d.comb += [far.load.payload.eq(near.load.payload), near.out.payload.eq(far.out.payload)]
        ends = {
            "load": (near.load.valid, near.load.ready, far.load.valid, far.load.ready),
            "out": (near.out.ready, near.out.valid, far.out.ready, far.out.valid),
        }
        for name, (wanted, granted, asking, served) in ends.items():
            request, answer, seen, heard, waiting = (
                Signal(name=f"{name}_{part}")
                for part in ("request", "answer", "seen", "heard", "waiting")
            )
            m.submodules[f"{name}_there"] = FFSynchronizer(request, seen, o_domain=ARRAY_DOMAIN)
            m.submodules[f"{name}_back"] = FFSynchronizer(answer, heard)

            # `waiting` ends for good if the executor lets go, so a late answer grants nothing.
            m.d.sync += [
                granted.eq(waiting & wanted & heard),
                waiting.eq(waiting & wanted & ~heard),
            ]
            with m.If(heard):
                m.d.sync += request.eq(0)
            with m.Elif(wanted & ~granted & ~request):
                m.d.sync += [request.eq(1), waiting.eq(1)]

            done = asking & served
            if name == "out":
                # A demand that was given up may never be served, so the next load answers it.
                done |= far.load.valid
            m.d[ARRAY_DOMAIN] += [
                answer.eq(seen & (answer | done)),
                asking.eq(seen & ~answer & ~done),
            ]
        return m
