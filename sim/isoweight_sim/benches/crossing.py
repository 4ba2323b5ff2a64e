"""The bench of the clock crossing, between models of the executor and the array."""

from typing import Any

from isoweight_sim.benches.harness import Harness, scenarios

_PATIENCE = 600
_SPREAD = 0x6B  # so that a payload's high bits change too
# How often each domain has an edge: the executor's, and the array's.
_RATES = {
    "equal": (1.0, 1.0),
    "fast array": (0.2, 1.0),
    "slow array": (1.0, 0.2),
    "any": (0.5, 0.5),
}


def points(parameters: dict[str, Any]) -> list[str]:
    return [*(f"{x} clocks" for x in _RATES), "load given up", "demand given up", "demand unserved"]


class _Ends:
    """The array's end answers when it pleases, and numbers what it gives."""

    def __init__(self, harness: Harness) -> None:
        self.harness = harness
        self.rates = (1.0, 1.0)
        self.serving = True
        self.loads: list[int] = []
        self.given = 0
        self._far = {"far_load_ready": 0, "far_out_valid": 0}
        self._payload = 0

    async def reset(self) -> None:
        for _ in range(4):
            await self.harness.clock("clk", "array_clk", rst=1, array_rst=1)

    async def near_clock(self, **inputs: int) -> dict[str, int]:
        """Runs until the executor's next edge."""
        while True:
            near, far = map(self.harness.chance, self.rates)
            edges = ["clk"] * near + ["array_clk"] * far
            if not edges:
                continue
            inputs |= self._far | {"far_out_payload": self.given * _SPREAD % 256}
            out = await self.harness.clock(*edges, **inputs, near_load_payload=self._payload)
            if far:
                self._far_edge(out)
            if near:
                return out

    def _far_edge(self, out: dict[str, int]) -> None:
        far, chance = self._far, self.harness.chance
        if far["far_load_ready"] and out["far_load_valid"]:
            self.loads.append(out["far_load_payload"])
        wanted = out["far_load_valid"] == 1 and not far["far_load_ready"]
        far["far_load_ready"] = wanted and chance(0.5)
        wanted = (
            out["far_out_ready"] == 1 and not far["far_out_valid"] and not out["far_load_valid"]
        )
        far["far_out_valid"] = wanted and self.serving and chance(0.5)
        self.given += far["far_out_valid"]

    async def _transfer(self, wish: str, grant: str, patience: int) -> dict[str, int] | None:
        for _ in range(patience):
            if (out := await self.near_clock(**{wish: 1}))[grant]:
                return out
        self.harness.require(patience < _PATIENCE, f"{grant} never came")
        await self.near_clock()
        return None

    async def load(self, patience: int = _PATIENCE, *, clean: bool = True) -> bool:
        self._payload, self.loads = self.harness.noise("near_load_payload"), []
        if not await self._transfer("near_load_valid", "near_load_ready", patience):
            return False
        found = self.loads if clean else self.loads[-1:]
        self.harness.require(found == [self._payload], f"the array took the loads {self.loads}")
        return True

    async def demand(self, patience: int = _PATIENCE) -> bool:
        due = self.given + 1
        if out := await self._transfer("near_out_ready", "near_out_valid", patience):
            self.harness.expect(out, near_out_payload=due * _SPREAD % 256)
        return bool(out)

    async def rest(self, clocks: int) -> None:
        before = len(self.loads), self.given
        for _ in range(clocks):
            self.harness.expect(await self.near_clock(), near_load_ready=0, near_out_valid=0)
        self.harness.require(before == (len(self.loads), self.given), "a transfer was repeated")


async def transfers(harness: Harness) -> None:
    await (ends := _Ends(harness)).reset()
    for name, ends.rates in _RATES.items():
        for _ in range(3):
            await ends.load()
            for _ in range(harness.random.randrange(3)):
                await ends.demand()
                await ends.rest(harness.random.choice([0, 0, 12]))
        harness.cover(f"{name} clocks")


async def giving_up(harness: Harness) -> None:
    """After a transfer that is given up in any of its clocks, a load must set all to rights."""
    await (ends := _Ends(harness)).reset()
    for patience in range(1, 14):
        ends.rates = harness.random.choice(list(_RATES.values()))
        harness.cover("load given up", not await ends.load(patience))
        await ends.load(clean=False)
        ends.serving = patience % 3 > 0
        harness.cover("demand given up", not await ends.demand(patience))
        harness.cover("demand unserved", not ends.serving)
        await ends.load()
        ends.serving = True
        await ends.demand()


SCENARIOS = scenarios(transfers, giving_up)
