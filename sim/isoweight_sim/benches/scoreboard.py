"""Drives a one-a-clock generator, and predicts each of its outputs in every clock."""

from collections.abc import Callable, Iterator
from typing import Any

from isoweight_models.core_limits import SEED_BITS
from isoweight_sim.benches.harness import Harness
from isoweight_sim.benches.references import Fields, reference

Pressure = Callable[["Scoreboard"], bool]
"""Decides `out_ready` for a clock."""


def points(core: dict[str, Any]) -> list[str]:
    """The functional coverage points that apply to this core."""
    loads_weight = core["kind"] != "uniform" and core["k"] is None
    found = ["stall of one clock", "long stall", "first output stalled", "reset in a stall"]
    if core["kind"] != "delay" or loads_weight:
        found += ["load in a stall", "load with a transfer", "reset with a load"]
        found += ["load in the warm-up"] * (core["latency"] > 1)
    found += ["reset in the warm-up"] * (core["latency"] > 1)
    found += ["weight 0", "greatest weight"] * loads_weight
    if core["kind"] == "delay":
        found += ["period ends", "period's end stalled"] + ["weight too great"] * loads_weight
    else:
        found += ["seed of zeros", "seed of ones"]
    return found + ["value 0", "value n − 1"] * (core["kind"] == "uniform")


class Scoreboard:
    """The datasheets' timing, and the golden reference's payloads."""

    def __init__(self, harness: Harness) -> None:
        self._harness = harness
        self.core, self.random = harness.parameters, harness.random
        self.n: int = self.core["n"]
        self.heaviest: int = self.core["max_k"] or self.n
        self.latency: int = self.core["latency"]
        self.loadable = "load_valid" in harness.widths
        self._load_fields = [
            name
            for name in harness.widths
            if name.startswith("load_") and name not in ("load_valid", "load_ready")
        ]
        self.pressure: Pressure = lambda _: True
        self.transfers = 0
        self.waiting = 0
        """For how many clocks a payload has been left untaken."""
        self._known = False
        self._accepting = False
        self._stream: Iterator[Fields] | None = None
        self._payload: Fields = {}
        self._due = 0

    @property
    def clock(self) -> int:
        return self._harness.clocks

    def weights(self) -> list[int]:
        """The weights worth loading: the edges of the range, and some between."""
        most = self.heaviest
        if self.core["k"] is not None or self.core["kind"] == "uniform":
            return [self.core["k"] or 0]
        return sorted({0, 1, 2, most // 2, self.random.randint(0, most), most - 1, most})

    async def reset(self) -> None:
        """One clock of reset, which must be enough, and must win over a load."""
        await self._tick(self.random.choice([None, self._noise()]), reset=True)

    async def start(self, weight: int, seed: int | None = None) -> None:
        """Starts a new stream: by a load, or by reset in a core that takes none."""
        if not self.loadable:
            return await self.reset()
        fields = self._noise()
        if seed is not None and "load_seed" in fields:
            fields["load_seed"] = seed % 2**SEED_BITS
        if "load_mask" in fields:
            fields["load_mask"] = sum(1 << i for i in self.random.sample(range(self.n), weight))
        if "load_weight" in fields:
            fields["load_weight"] = min(weight, 2 ** self._harness.widths["load_weight"] - 1)
        while not await self._tick(fields):
            pass
        return None

    async def run(self, clocks: int) -> None:
        for _ in range(clocks):
            await self._tick(None)

    async def take(self, count: int) -> None:
        goal = self.transfers + count
        while self.transfers < goal:
            await self._tick(None)

    def _noise(self) -> Fields:
        return {name: self._harness.noise(name) for name in self._load_fields}

    async def _tick(self, load: Fields | None, reset: bool = False) -> bool:
        """One clock. Returns whether a load was transferred in it."""
        harness, now, ready = self._harness, self.clock, self.pressure(self)
        inputs: Fields = {"rst": reset, "out_ready": ready}
        if self.loadable:
            inputs |= (load or self._noise()) | {"load_valid": load is not None}
        outputs = await harness.clock(**inputs)

        valid = self._stream is not None and now >= self._due
        if self._known:
            harness.expect(outputs, out_valid=valid, **(self._payload if valid else {}))
            if self.loadable:
                harness.expect(outputs, load_ready=self._accepting)
        loaded = load is not None and self._accepting and not reset
        if reset or loaded:
            self._cover_restart(load, reset, valid, ready)
        elif valid:
            self._cover_output(ready, first=now == self._due)

        self.waiting = self.waiting + 1 if valid and not ready else 0
        if valid and ready and self._stream is not None:
            self.transfers += 1
            self._payload = next(self._stream)
        self._accepting = load is not None and not self._accepting and not reset
        if reset:
            self._known, self._stream = True, None
            if not self.loadable:
                self._begin({}, now)
        elif load is not None and loaded:
            self._begin(load, now)
        return loaded

    def _begin(self, load: Fields, clock: int) -> None:
        self._stream = reference(self.core, load)
        self._payload = next(self._stream)
        self._due = clock + self.latency

    def _cover_output(self, ready: bool, first: bool) -> None:
        cover, payload = self._harness.cover, self._payload
        cover("stall of one clock", ready and self.waiting == 1)
        cover("long stall", ready and self.waiting > 4)
        cover("first output stalled", first and not ready)
        cover("period ends" if ready else "period's end stalled", payload.get("out_last"))
        cover("value 0", payload.get("out_value") == 0)
        cover("value n − 1", payload.get("out_value") == self.n - 1)

    def _cover_restart(self, load: Fields | None, reset: bool, valid: bool, ready: bool) -> None:
        cover, event = self._harness.cover, "reset" if reset else "load"
        cover(f"{event} in the warm-up", self._stream is not None and not valid)
        cover(f"{event} in a stall", valid and not ready)
        if reset or load is None:
            return cover("reset with a load", load)
        weight = load["load_mask"].bit_count() if "load_mask" in load else load.get("load_weight")
        cover("load with a transfer", valid and ready)
        cover("weight 0", weight == 0)
        cover("greatest weight", weight == self.heaviest)
        cover("weight too great", (weight or 0) > self.heaviest)
        cover("seed of zeros", load.get("load_seed") == 0)
        return cover("seed of ones", load.get("load_seed") == 2**SEED_BITS - 1)
