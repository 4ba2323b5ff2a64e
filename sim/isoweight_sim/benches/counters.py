"""The bench of the limbed counters. Short limbs let every carry be reached."""

from typing import Any

from isoweight_sim.benches.harness import Harness, scenarios

_LOAD_CLOCKS = 3


def points(parameters: dict[str, Any]) -> list[str]:
    return ["carry through every limb", "start of 0", "borrow through every limb", "slow steps"]


async def sums(harness: Harness) -> None:
    width, limb = harness.parameters["width"], harness.parameters["limb"]
    for _ in range(2):
        await harness.clock(clear=1, amount=harness.noise("amount"))
        total = 0
        for _ in range(12):
            for _ in range(harness.random.randrange(40)):
                total += (amount := harness.noise("amount"))
                await harness.clock(amount=amount)
            for _ in range(-(-width // limb)):
                out = await harness.clock()
            harness.expect(out, total=total % 2**width)
        harness.cover("carry through every limb", total >> width - 1)


async def countdowns(harness: Harness) -> None:
    width, limb = harness.parameters["width"], harness.parameters["limb"]
    turns = [2**low + extra for low in range(limb, min(width, 13), limb) for extra in (-1, 0)]
    for start in (0, 1, *turns, 2 ** min(width, 9) - 1):
        for _ in range(_LOAD_CLOCKS):
            await harness.clock(clear=1, start=start, step=harness.noise("step"))
        pace, steps = harness.random.choice([1.0, 0.7]) if start > 1 else 0.3, 0
        while steps <= start:
            steps += (step := harness.chance(pace))
            harness.expect(await harness.clock(step=step, start=harness.noise("start")), over=0)
        harness.expect(await harness.clock(), over=1)
        harness.expect(await harness.clock(), over=0)
        harness.cover("start of 0", start == 0)
        harness.cover("slow steps", pace < 1)
        harness.cover("borrow through every limb", start == 2 ** ((width - 1) // limb * limb))


SCENARIOS = scenarios(sums, countdowns)
