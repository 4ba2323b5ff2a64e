"""Compares the conditional generator with its reference, under stalls, reloads and resets."""

from collections.abc import Iterator
from random import Random
from typing import Any

import cocotb
from cocotb.triggers import Timer

from isoweight_models.conditional import conditional_vectors, threshold_table
from isoweight_models.prng import WARM_UP
from isoweight_sim.runner import bench_parameters


class _Bench:
    def __init__(self, top: Any) -> None:
        parameters = bench_parameters()
        self.n, self.k = parameters["n"], parameters["k"]
        self.random = Random(cocotb.RANDOM_SEED)
        self._top, self._half = top, Timer(5, "ns")
        self._inputs = ["rst", "out_ready", "load_valid", "load_seed"]
        self._inputs += ["table_valid", "table_address", "table_word"]
        self._inputs += ["load_k"] if self.k is None else []

    async def clock(self, **inputs: int) -> int | None:
        """Returns the mask on offer, if any."""
        top = self._top
        top.clk.value = 0
        for name in self._inputs:
            getattr(top, name).value = inputs.get(name, 0)
        await self._half
        offered = int(top.out_payload.value) if top.out_valid.value == 1 else None
        top.clk.value = 1
        await self._half
        return offered

    async def write(self, k: int, *, certainties: bool = False) -> list[int]:
        q = [self.random.uniform(0.01, 0.9) for _ in range(self.n)]
        if certainties and 0 < k < self.n:
            q[0], q[-1] = 1.0, 0.0
        table = threshold_table(q, k)
        for address, word in enumerate(table):
            await self.clock(table_valid=1, table_address=address, table_word=word)
        return table

    async def load(self, k: int, table: list[int], seed: int) -> Iterator[int]:
        await self.clock(load_valid=1, load_k=k, load_seed=seed, out_ready=self.random.randrange(2))
        return conditional_vectors(self.n, k, table, seed)

    async def take(self, expected: Iterator[int], k: int, count: int, readiness: float) -> None:
        allowed = WARM_UP
        for wanted, _ in zip(expected, range(count), strict=False):
            allowed += self.n + 3 * k + 4
            while True:
                ready = self.random.random() < readiness
                offered = await self.clock(out_ready=ready)
                assert offered in (None, wanted), f"got {offered:#x}, wanted {wanted:#x}"
                if offered is not None and ready:
                    break
                allowed -= offered is None
                assert allowed >= 0, "a mask took longer than the datasheet says"
            allowed = 0


@cocotb.test()
async def matches_the_reference(top: Any) -> None:
    bench = _Bench(top)
    n, random = bench.n, bench.random
    await bench.clock(rst=1)
    weights = sorted({0, 1, 2, n // 2, n - 1, n}) if bench.k is None else [bench.k] * 2
    for turn, k in enumerate(weights):
        table = await bench.write(k, certainties=turn % 2 == 1)
        for seed, readiness in ((0, 1.0), (random.getrandbits(64), 0.3)):
            await bench.take(await bench.load(k, table, seed), k, 3, readiness)
            for _ in range(random.randrange(2 * n)):
                await bench.clock()


@cocotb.test()
async def a_load_or_a_reset_may_come_in_any_clock(top: Any) -> None:
    bench = _Bench(top)
    n, random = bench.n, bench.random
    k = 1 if bench.k is None else bench.k
    await bench.clock(rst=1)
    table = await bench.write(k)
    span = WARM_UP + n + 3 * k + 6
    for wait in random.sample(range(span), min(span, 24)):
        await bench.load(k, table, random.getrandbits(64))
        for _ in range(wait):
            await bench.clock()
        if wait % 4 == 0:
            await bench.clock(rst=1)
            for _ in range(span):
                assert await bench.clock(out_ready=1) is None
        await bench.take(await bench.load(k, table, random.getrandbits(64)), k, 1, 1.0)
