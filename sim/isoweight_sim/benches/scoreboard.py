"""Drives one core of a rack, and predicts each of its outputs in every clock."""

from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from random import Random
from typing import Any

from cocotb.triggers import Timer

from isoweight_models.core_limits import SEED_BITS
from isoweight_models.delay import delay_vectors, rotation_rule
from isoweight_models.delay_function import DelayFunction
from isoweight_models.shift import shift_vectors
from isoweight_models.uniform import uniform_values

Fields = dict[str, int]
"""A payload, by port name."""
Pressure = Callable[["Scoreboard"], bool]
"""Decides `out_ready` for a clock."""


class Scoreboard:
    """The datasheets' timing, and the golden reference's payloads."""

    def __init__(self, top: Any, core: dict[str, Any], random: Random) -> None:
        self.core, self.random = core, random
        self.n: int = core["n"]
        self.latency: int = core["latency"]
        self._ports = {name: getattr(top, f"{core['label']}_{name}") for name in core["ports"]}
        self.loadable = "load_valid" in self._ports
        self._load_fields = {
            name: width
            for name, width in core["ports"].items()
            if name.startswith("load_") and name not in ("load_valid", "load_ready")
        }
        self._half_clock = Timer(5, "ns")
        self.pressure: Pressure = lambda _: True
        self.clock = 0
        self.transfers = 0
        self.periods = 0
        self.waiting = False
        """Whether a payload was left untaken in the last clock."""
        self._known = False
        self._accepting = False
        self._stream: Iterator[Fields] | None = None
        self._payload: Fields = {}
        self._due = 0

    def weights(self) -> list[int]:
        """The weights worth loading: the edges of the range, and some between."""
        n = self.n
        if self.core["k"] is not None or self.core["kind"] == "uniform":
            return [self.core["k"] or 0]
        return sorted({0, 1, 2, n // 2, self.random.randint(0, n), n - 1, n})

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
            fields["load_weight"] = min(weight, 2 ** self._load_fields["load_weight"] - 1)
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
        return {name: self.random.getrandbits(width) for name, width in self._load_fields.items()}

    async def _tick(self, load: Fields | None, reset: bool = False) -> bool:
        """One clock. Returns whether a load was transferred in it."""
        ready = self.pressure(self)
        inputs = {"clk": 0, "rst": int(reset), "out_ready": int(ready)}
        if self.loadable:
            inputs |= (load or self._noise()) | {"load_valid": int(load is not None)}
        for name, value in inputs.items():
            self._ports[name].value = value
        await self._half_clock

        valid = self._stream is not None and self.clock >= self._due
        if self._known:
            expected = {"out_valid": int(valid)} | (self._payload if valid else {})
            self._check(expected | ({"load_ready": int(self._accepting)} if self.loadable else {}))
        self._ports["clk"].value = 1
        await self._half_clock

        self.waiting = valid and not ready
        if valid and ready and self._stream is not None:
            self.transfers += 1
            self.periods += self._payload.get("out_last", 0)
            self._payload = next(self._stream)
        loaded = load is not None and self._accepting and not reset
        self._accepting = load is not None and not self._accepting and not reset
        if reset:
            self._known, self._stream = True, None
            if not self.loadable:
                self._begin({}, self.clock)
        elif load is not None and loaded:
            self._begin(load, self.clock)
        self.clock += 1
        return loaded

    def _check(self, expected: Fields) -> None:
        for name, value in expected.items():
            port = self._ports[name]
            found, wanted = str(port.value), f"{value:0{self.core['ports'][name]}b}"
            if found != wanted:
                raise AssertionError(f"clock {self.clock}: {name} is {found}, not {wanted}")

    def _begin(self, load: Fields, clock: int) -> None:
        self._stream = _reference(self.core, load)
        self._payload = next(self._stream)
        self._due = clock + self.latency


def _reference(core: dict[str, Any], load: Fields) -> Iterator[Fields]:
    n, k = core["n"], core["k"]
    if core["kind"] == "uniform":
        yield from ({"out_value": value} for value in uniform_values(n, load["load_seed"]))
    elif core["kind"] == "shift":
        first = load["load_mask"] if k is None else 2**k - 1
        masks = shift_vectors(n, first, load["load_seed"], fast_mixing=core["fast_mixing"])
        yield from ({"out_mask": mask} for mask in masks)
    else:
        k = min(load["load_weight"], n) if k is None else k
        rule = rotation_rule if core["function"] is None else DelayFunction(**core["function"])
        while True:
            for mask, following in pairwise(chain(delay_vectors(n, k, rule=rule), [-1])):
                yield {"out_mask": mask, "out_last": int(following < 0)}
