"""The bench of the evaluator: after its latency, its verdict is the circuit's."""

from typing import Any

from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.circuits import tangled_circuit

_MOST_MASKS = 256


def points(parameters: dict[str, Any]) -> list[str]:
    return [f"{now} after {before}" for now in ("fatal", "safe") for before in ("fatal", "safe")]


async def verdicts(harness: Harness) -> None:
    """Every mask, or for a large n the ends of the range and a sample."""
    n, before = harness.parameters["n"], None
    if 2**n <= _MOST_MASKS:
        masks = harness.random.sample(range(2**n), 2**n)
    else:
        masks = [0, 2**n - 1, *(harness.noise("mask") for _ in range(_MOST_MASKS))]
    for mask in masks:
        fatal = tangled_circuit(n).fails(mask)
        for _ in range(harness.parameters["latency"]):
            await harness.clock(mask=mask)
        harness.expect(harness.sample(), fatal=fatal)
        now = "fatal" if fatal else "safe"
        harness.cover(f"{now} after {before}", before)
        before = now


SCENARIOS = scenarios(verdicts)
