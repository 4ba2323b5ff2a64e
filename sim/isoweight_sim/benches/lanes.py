"""The bench of the lanes: a new source mask in every clock, and each one's count of hits."""

from typing import Any

from isoweight_models.array import wired, wirings
from isoweight_models.protocol import circuit_key
from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.circuits import tangled_circuit


def points(parameters: dict[str, Any]) -> list[str]:
    return ["no hit", "some hits", "every lane hit", "hit of a lane that is left out"]


async def _judge(harness: Harness, *, partial: bool) -> None:
    n, count, latency = (harness.parameters[x] for x in ("n", "lanes", "latency"))
    circuit = tangled_circuit(n)
    lanes = wirings(n, count, circuit_key(circuit.digest))
    counted = (n % count or count) if partial else count
    masks = [0, 2**n - 1, *(harness.noise("mask") for _ in range(150 + latency))]
    for clock, mask in enumerate(masks):
        out = await harness.clock(mask=mask, partial=partial)
        if clock >= latency:
            fatal = [circuit.fails(wired(masks[clock - latency], wiring)) for wiring in lanes]
            harness.expect(out, judged=masks[clock - latency], hits=sum(fatal[:counted]))
            harness.cover("every lane hit" if all(fatal) else "some hits", any(fatal))
            harness.cover("no hit", not any(fatal))
            harness.cover("hit of a lane that is left out", any(fatal[counted:]))


async def every_lane(harness: Harness) -> None:
    await _judge(harness, partial=False)


async def partial_pass(harness: Harness) -> None:
    await _judge(harness, partial=True)


SCENARIOS = scenarios(every_lane, partial_pass)
