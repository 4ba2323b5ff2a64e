"""The bench of the array: its tallies and its masks, and a new load at any time."""

from itertools import islice
from math import comb
from typing import Any

from isoweight_models.protocol import COUNT_BYTES, STEP_BITS, TALLY_BYTES, Core
from isoweight_sim.benches.answers import Order, any_order, identity_of
from isoweight_sim.benches.harness import Harness, scenarios

_PATIENCE = 300
_LONGEST_PERIOD = 200
_WORD = 8 * COUNT_BYTES


def points(parameters: dict[str, Any]) -> list[str]:
    identity = identity_of(parameters)
    found = ["run of one clock", "fatal masks", "load in a run", "load in a tally"]
    found += ["load during a demand", "masks streamed"] + ["sample"] * identity.weights
    delayed = ["whole period judged", "partial pass", "period's end streamed"]
    return found + delayed * (Core.DELAY in identity.cores)


class _Executor:
    def __init__(self, harness: Harness) -> None:
        self.harness, self.identity = harness, identity_of(harness.parameters)
        self.cores = list(self.identity.sampler | self.identity.cores & Core.DELAY)
        self._fields: dict[str, int] = {}

    def order(self, core: Core, k: int, clocks: int = 1, keep: int = 0) -> Order:
        return any_order(self.harness.random, self.identity, core, k, clocks, keep)

    async def _wait(self, wish: str, grant: str, patience: int) -> dict[str, int]:
        for _ in range(patience):
            if (out := await self.harness.clock(**self._fields, **{wish: 1}))[grant]:
                return out
        raise self.harness.failure(f"{grant} never came")

    async def idle(self, clocks: int, *, demanding: bool = False) -> None:
        for _ in range(clocks):
            out = await self.harness.clock(**self._fields, out_ready=demanding)
            self.harness.expect(out, out_valid=0, load_ready=0)

    async def load(self, order: Order, *, judge: bool = True) -> None:
        fields = {x: getattr(order, x) for x in ("k", "mask", "seed", "keep", "offset", "partial")}
        fields |= {"steps": order.clocks - 1, "judge": judge, "delay": order.core is Core.DELAY}
        self._fields = {f"load_{name}": value for name, value in fields.items()}
        await self._wait("load_valid", "load_ready", _PATIENCE)

    async def demand(self, patience: int = _PATIENCE, **wanted: int) -> None:
        """The crossing reads the payload some clocks after it was valid."""
        self.harness.expect(await self._wait("out_ready", "out_valid", patience), **wanted)
        await self.idle(self.harness.random.randint(1, 5))
        self.harness.expect(self.harness.sample(), **wanted)

    async def judge(self, order: Order, parts: int | None = None) -> None:
        await self.load(order)
        hits, hit_clocks, sample = order.tally(self.identity)
        counts = hits | hit_clocks << 8 * TALLY_BYTES
        words = [counts >> low & 2**_WORD - 1 for low in range(0, 16 * TALLY_BYTES, _WORD)]
        for index, data in enumerate([*words, *sample][:parts]):
            await self.demand(
                _PATIENCE + order.clocks,
                out_data=data,
                out_word=index < len(words),
                out_last=index == len(words) + len(sample) - 1,
                out_period_end=order.ends_period(self.identity.n, order.clocks),
            )
        self.harness.cover("fatal masks", hits)
        self.harness.cover("sample", sample)

    async def stream(self, order: Order, count: int) -> None:
        await self.load(order, judge=False)
        for taken, mask in enumerate(islice(order.masks(self.identity.n), count), 1):
            ends = order.ends_period(self.identity.n, taken)
            await self.demand(out_data=mask, out_word=0, out_last=0, out_period_end=ends)
            self.harness.cover("period's end streamed", ends)
        self.harness.cover("masks streamed")


async def _after_reset(harness: Harness) -> _Executor:
    await harness.clock(rst=1)
    return _Executor(harness)


async def sampling(harness: Harness) -> None:
    executor = await _after_reset(harness)
    n, core = executor.identity.n, executor.identity.sampler
    for k, clocks, keep in (
        (n, 1, 1),
        (n // 2, 2, 0),
        (n // 2, 90, 5),
        (n - 1, 170, 63),
        (0, 5, 3),
    ):
        await executor.judge(executor.order(core, k, clocks, keep))
    harness.cover("run of one clock")


async def enumeration(harness: Harness) -> None:
    executor = await _after_reset(harness)
    if Core.DELAY not in executor.cores:
        return await executor.judge(executor.order(executor.cores[0], 1, 9)._replace(partial=True))
    for k in range(min(executor.identity.delay_weight, 5) + 1):
        period = comb(executor.identity.n, k)
        order = executor.order(Core.DELAY, k, min(period, _LONGEST_PERIOD), keep=3)
        await executor.judge(order._replace(partial=k % 2 == 0))
        harness.cover("whole period judged", period == order.clocks)
    await executor.judge(executor.order(Core.DELAY, 2, 3))
    return harness.cover("partial pass")


async def streaming(harness: Harness) -> None:
    executor = await _after_reset(harness)
    for core in executor.cores:
        await executor.stream(executor.order(core, 1), min(executor.identity.n + 2, 12))
        await executor.stream(executor.order(core, executor.identity.n // 2), 5)


async def restart(harness: Harness) -> None:
    """Nothing of what a load cuts short may show in its tally."""
    executor = await _after_reset(harness)
    n, choice = executor.identity.n, harness.random.choice
    for point in ("load in a run", "load during a demand", "load in a tally") * 2:
        if point == "load in a tally":
            await executor.judge(executor.order(executor.cores[0], n, 8, 3), choice([1, 3, 4]))
        else:
            await executor.load(executor.order(executor.cores[0], n, 2**STEP_BITS, 1))
            await executor.idle(choice([1, 9, 50]), demanding=point == "load during a demand")
        await executor.judge(executor.order(choice(executor.cores), 2, 6, 1))
        harness.cover(point)
    await executor.stream(executor.order(executor.cores[-1], 1), 2)
    await executor.judge(executor.order(executor.cores[0], n // 2, 6))


SCENARIOS = scenarios(sampling, enumeration, streaming, restart)
