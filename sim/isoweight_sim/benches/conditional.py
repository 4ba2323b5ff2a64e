"""The bench of the conditional generator: its reference's masks, within the datasheet's time."""

from collections.abc import Iterator
from typing import Any

from isoweight_models.conditional import CERTAIN, conditional_vectors, threshold_table
from isoweight_models.prng import WARM_UP, random_words
from isoweight_sim.benches.harness import Harness, scenarios


def points(core: dict[str, Any]) -> list[str]:
    found = ["mask stalled", "mask taken at once", "first cell fails", "last cell fails"]
    found += ["neighbours fail", "certain cells", "number equals its threshold"]
    found += [f"{event} in {phase}" for event in ("load", "reset") for phase in _PHASES]
    return found + ["weight 0", "weight n"] * (core["k"] is None)


_PHASES = ("the warm-up", "a walk", "a stall")


class _Driver:
    def __init__(self, harness: Harness) -> None:
        self.harness, self.random = harness, harness.random
        self.n: int = harness.parameters["n"]
        self.fixed: int | None = harness.parameters["k"]
        self.k = 0
        self.table: list[int] = []
        self._masks: Iterator[int] = iter(())

    def weights(self) -> list[int]:
        n = self.n
        return sorted({0, 1, 2, n // 2, n - 1, n}) if self.fixed is None else [self.fixed] * 2

    async def clock(self, **inputs: int) -> int | None:
        """Returns the mask on offer, if any."""
        ignored = {name: self.harness.noise(name) for name in ("load_seed", "table_word")}
        outputs = await self.harness.clock(**ignored | inputs)
        self.harness.expect(outputs, load_ready=1, table_ready=1)
        return outputs["out_mask"] if outputs["out_valid"] else None

    async def write(self, k: int, *, certainties: bool = False) -> None:
        q = [self.random.uniform(0.01, 0.9) for _ in range(self.n)]
        if certainties and 0 < k < self.n:
            q[0], q[-1] = 1.0, 0.0
            self.harness.cover("certain cells")
        self.k, self.table = k, threshold_table(q, k)
        for address, word in enumerate(self.table):
            await self.clock(table_valid=1, table_address=address, table_word=word)

    async def load(self, seed: int | None = None) -> None:
        seed = self.random.getrandbits(64) if seed is None else seed
        weight = {"load_weight": self.k} if self.fixed is None else {}
        await self.clock(load_valid=1, load_seed=seed, out_ready=self.harness.chance(0.5), **weight)
        self._masks = conditional_vectors(self.n, self.k, self.table, seed)

    async def take(self, count: int, readiness: float) -> None:
        harness, allowed = self.harness, WARM_UP
        for _, wanted in zip(range(count), self._masks, strict=False):
            allowed += self.n + 3 * self.k + 4
            stalled = False
            while True:
                offered = await self.clock(out_ready=(ready := harness.chance(readiness)))
                if offered is None:
                    harness.require(not stalled, "a stalled mask was withdrawn")
                    harness.require(allowed, "a mask took longer than the datasheet says")
                    allowed -= 1
                    continue
                harness.expect({"out_mask": offered}, out_mask=wanted)
                if ready:
                    break
                stalled = True
            allowed = 0
            harness.cover("mask stalled" if stalled else "mask taken at once")
            harness.cover("first cell fails", wanted & 1)
            harness.cover("last cell fails", wanted >> self.n - 1)
            harness.cover("neighbours fail", wanted & wanted >> 1)
            harness.cover("weight 0", not wanted)
            harness.cover("weight n", wanted.bit_count() == self.n)

    async def interruptions(self) -> list[int]:
        """Writes a table. Returns waits after a load that end in each phase of a mask's making."""
        await self.write(1 if self.fixed is None else self.fixed)
        span = WARM_UP + self.n + 3 * self.k + 6
        return sorted({0, WARM_UP + 1, span, *self.random.sample(range(span), min(span, 20))})

    async def wait(self, clocks: int, event: str) -> None:
        offered = [await self.clock() for _ in range(clocks)]
        phase = 0 if clocks < WARM_UP else 1 if offered[-1] is None else 2
        self.harness.cover(f"{event} in {_PHASES[phase]}")


async def _after_reset(harness: Harness) -> _Driver:
    await harness.clock(rst=1)
    return _Driver(harness)


async def back_pressure(harness: Harness) -> None:
    """Each weight, with a receiver that is always ready and with one that mostly isn't."""
    driver = await _after_reset(harness)
    for turn, k in enumerate(driver.weights()):
        await driver.write(k, certainties=turn % 2 == 1)
        for readiness in (1.0, 0.3):
            await driver.load()
            await driver.take(3, readiness)


async def edge_seeds(harness: Harness) -> None:
    """Also with a first threshold that just misses, and just catches, the first random number."""
    driver = await _after_reset(harness)
    await driver.write(1 if driver.fixed is None else driver.fixed)
    for seed in (0, 1, 2**64 - 1):
        for above in (0, 1) if 0 < driver.k < driver.n else ():
            driver.table[0] = min((next(random_words(seed)) >> 1) + above, CERTAIN)
            await driver.clock(table_valid=1, table_address=0, table_word=driver.table[0])
            harness.cover("number equals its threshold", not above)
            await driver.load(seed)
            await driver.take(1, 1.0)
        await driver.load(seed)
        await driver.take(2, 1.0)


async def reload(harness: Harness) -> None:
    driver = await _after_reset(harness)
    for clocks in await driver.interruptions():
        await driver.load()
        await driver.wait(clocks, "load")
        await driver.load()
        await driver.take(1, 1.0)


async def reset(harness: Harness) -> None:
    """A reset stops the stream, wins over a load, and keeps the table."""
    driver = await _after_reset(harness)
    waits = await driver.interruptions()
    for clocks in sorted({*waits[::4], WARM_UP + 1, waits[-1]}):
        await driver.load()
        await driver.wait(clocks, "reset")
        await driver.clock(rst=1, load_valid=harness.chance(0.5))
        for _ in range(waits[-1]):
            harness.require(await driver.clock(out_ready=1) is None, "a mask came after a reset")
        await driver.load()
        await driver.take(1, 1.0)


SCENARIOS = scenarios(back_pressure, edge_seeds, reload, reset)
