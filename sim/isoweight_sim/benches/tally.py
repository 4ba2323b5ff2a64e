"""The bench of the tally: its counts and its sample are those of `array_tally`."""

from typing import Any

from isoweight_models.array import array_tally, stride
from isoweight_models.protocol import MAX_KEEP
from isoweight_sim.benches.harness import Harness, scenarios


def points(parameters: dict[str, Any]) -> list[str]:
    found = ["no hit", "every lane hit", "hits in successive clocks", "counts carry"]
    sampled = ["no sample", "slots left empty", "every slot used", "sample thinned"]
    return found + [*sampled, "stride carries"] * parameters["sampling"]


async def _run(harness: Harness, clocks: int, keep: int, density: float = 0.6) -> None:
    """Lane i is fatal if cell i mod n has failed."""
    n, lanes, settling = (harness.parameters[x] for x in ("n", "lanes", "settling"))
    keep *= harness.parameters["sampling"]
    steady = {"keep": keep, "offset": harness.noise("offset")}

    async def idle(count: int, **inputs: int) -> dict[str, int]:
        for _ in range(count):
            noise = {"hits": harness.noise("hits"), "mask": harness.noise("mask")}
            out = await harness.clock(**steady, **noise, **inputs)
        return out

    await idle(settling, clear=1)
    masks: list[int] = []
    while len(masks) < clocks:
        if not harness.chance(density):
            await idle(1)
            continue
        masks.append(harness.random.choice([0, 2**n - 1, *[harness.noise("mask")] * 48]))
        hits = sum(masks[-1] >> lane % n & 1 for lane in range(lanes))
        await harness.clock(**steady, valid=1, hits=hits, mask=masks[-1])
        harness.cover("no hit", hits == 0)
        harness.cover("every lane hit", hits == lanes)

    cells = [(lane % n,) for lane in range(lanes)]
    hits, hit_clocks, sample = array_tally(bool, cells, masks, keep, steady["offset"])
    harness.expect(await idle(settling), total=hits, hit_clocks=hit_clocks, filled=len(sample))
    for slot, mask in enumerate(sample):
        harness.expect(await idle(3, slot=slot), sample=mask)
    harness.cover("hits in successive clocks", density == 1)
    harness.cover("counts carry", hit_clocks >= 2 ** harness.parameters["limb"])
    harness.cover("no sample", not keep)
    harness.cover("slots left empty", len(sample) < keep)
    harness.cover("every slot used", len(sample) == MAX_KEEP)
    if keep:
        harness.cover("sample thinned", stride(hit_clocks, keep) > 2)
        harness.cover("stride carries", stride(hit_clocks, keep) > 2 ** harness.parameters["limb"])


async def short_runs(harness: Harness) -> None:
    for clocks, keep in ((0, 1), (1, 1), (9, 0), (4, 7), (7, 7), (40, 1), (60, 3), (150, MAX_KEEP)):
        await _run(harness, clocks, keep, harness.random.choice([0.6, 1]))
    await _run(harness, 30, 5, 1)


async def long_run(harness: Harness) -> None:
    """Past the end of the counters' first limb, if the run's longest period allows."""
    clocks = 2 ** harness.parameters["limb"] * 9 // 8
    await _run(harness, min(clocks, 3 * harness.parameters["longest_period"]), 1, 1)


SCENARIOS = scenarios(short_runs, long_run)
