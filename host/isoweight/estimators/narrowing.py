"""The routes that narrow one unsolved module's unreliability. `routes` chooses between them.

Each gives a price for reaching an aim, and takes one step towards it. Prices are seconds on one
reference machine, worked out from counts of steps, so a run chooses alike on every machine.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple, Protocol

from isoweight.core.batch import Tally, derive_seed
from isoweight.core.result import ROUNDING, Basis, Finding
from isoweight.core.strata import Floats
from isoweight.estimators.interval import WeightedMean, bounds
from isoweight.estimators.run import RunState
from isoweight.exact.modules import Module
from isoweight.exact.networks.network import Network
from isoweight.exact.sweeps.beam import BELOW_ROUNDING
from isoweight.exact.sweeps.sweeper import Sweeper

if TYPE_CHECKING:
    from isoweight.engine.program import Program
    from isoweight.exact.networks.contraction import Contraction
    from isoweight.exact.sweeps.gap import Gap

# A gap often closes faster than it began to, so a sweep that costs this much less than any other
# route is worth its try.
_OPTIMISM = 16
_INTERVAL_SECONDS = 0.25
"""Of loading what a statistical interval needs."""
_PILOT = 1 << 12
_BATCH = 1 << 14
_MARGIN = 1.15


class Part(NamedTuple):
    """An unsolved module, at the `odds` of its units, and the level that its interval must have."""

    run: RunState
    module: Module | Network
    odds: Floats
    confidence: float
    seed: int


class Route(Protocol):
    finding: Finding

    def price(self, aim: float) -> float:
        """Of getting the relative error down to `aim`; before the first step, of that step."""

    def step(self, aim: float) -> None: ...


def proved(route: str, low: float, gap: float) -> Finding:
    """The midpoint of two bounds, or the lower one where they are far apart."""
    if gap <= BELOW_ROUNDING * low:
        ends = min(low, 1.0), min(low, 1.0)
        return Finding(route, ends[0], 0.0, ends, bounds=ends, basis=Basis.EXACT)
    ends = low * (1 - ROUNDING), min(1.0, (low + gap) * (1 + ROUNDING))
    value = sum(ends) / 2 if gap < low else ends[0]
    return Finding(route, value, 0.0, ends, bounds=ends, basis=Basis.BOUNDS)


class Sweeping:
    """Widens a sweep until its gap is small enough."""

    def __init__(self, part: Part, sweeper: Sweeper, most_states: float) -> None:
        self.part, self.sweeper, self._most_states = part, sweeper, most_states
        self.name = "frontier" if isinstance(part.module, Network) else "sweep"
        self.finding = proved(self.name, sweeper.last.low, sweeper.last.gap)

    @property
    def next_seconds(self) -> float:
        sweeper = self.sweeper
        fits = sweeper.next_states <= self._most_states and not self.finding.exact
        timely = sweeper.next_seconds < self.part.run.seconds_left / 2
        return sweeper.next_seconds if fits and timely else math.inf

    def price(self, aim: float) -> float:
        if self.next_seconds == math.inf:
            return math.inf
        wanted = max(2 * aim, BELOW_ROUNDING) * self.sweeper.last.low
        return min(self.sweeper.seconds_to(wanted), _OPTIMISM * self.next_seconds)

    def step(self, aim: float) -> None:
        self.part.run.begin("sweeping")
        self.sweeper.widen(self.part.run.tick)
        self.finding = proved(self.name, self.sweeper.last.low, self.sweeper.last.gap)


class GapSampling:
    """Samples a sweep's gap, after widening the sweep for as long as that makes it cheaper."""

    def __init__(self, sweeping: Sweeping) -> None:
        self._sweeping, self._part = sweeping, sweeping.part
        self._gap: Gap | None = None
        self._width = self._masks = self._hits = 0
        self.finding = Finding(sweeping.name)

    def price(self, aim: float) -> float:
        stuck = self.finding.rel_error <= aim or self._part.run.samples_left < _PILOT
        return math.inf if stuck else min(self._prices(aim))

    def step(self, aim: float) -> None:
        now, after_widening = self._prices(aim)
        if after_widening < now:
            return self._sweeping.step(aim)
        from isoweight.exact.sweeps.gap import Gap

        part, sweeper = self._part, self._sweeping.sweeper
        part.run.begin("sampling the gap")
        if self._gap is None or self._width != sweeper.width:
            self._gap = Gap(sweeper.last, part.odds, _program(part.module), part.run.tick)
            self._width, self._masks, self._hits = sweeper.width, 0, 0
        for size in _batches(part.run, self._masks, self._needed(aim, sweeper.last.gap)):
            seed = derive_seed(part.seed, "gap", self._width, self._masks)
            self._hits += self._gap.fatal(size, seed)
            self._masks += size
            part.run.samples += size
        masks, hits = self._masks, self._hits
        tally = Tally(masks, masks, hits, hits, hits, hits)
        value, error, *ends = bounds([WeightedMean(sweeper.last.gap, tally, 1, 1)], part.confidence)
        low = sweeper.last.low
        interval = low + ends[0], low + ends[1]
        self.finding = Finding(self._sweeping.name, low + value, error, interval)
        return None

    def _prices(self, aim: float) -> tuple[float, float]:
        """Of sampling this gap, and of sampling the next."""
        sweeper, units = self._sweeping.sweeper, len(self._part.module.units)
        each, gap = 1e-7 + 4e-9 * units, sweeper.last.gap
        setting_up = 1e-7 * sweeper.last.states + (0 if self._gap else _INTERVAL_SECONDS)
        now = each * self._needed(aim, gap)
        now += -each * self._masks if self._width == sweeper.width else setting_up
        later = each * self._needed(aim, gap / sweeper.narrowing) + setting_up
        return now, later + self._sweeping.next_seconds + 3e-7 * sweeper.last.states

    def _needed(self, aim: float, gap: float) -> float:
        """Before any masks, for the fatal share that would need the most."""
        low = self._sweeping.sweeper.last.low
        risk = max(low, self.finding.unreliability)
        if not risk or not gap:
            return math.inf
        share = min(0.5, (risk - low if self._hits else 0.0 if self._masks else low) / gap)
        ratio = min(gap / risk / aim, 1e100)
        return _quantile(self._part.confidence) ** 2 * ratio * (share * (1 - share) * ratio + 1)


class Recurrence:
    """Solves a dense network by the recurrence over its subsets of vertices."""

    def __init__(self, part: Part, network: Network) -> None:
        from isoweight.exact.networks.subsets import Subsets

        self._part, self._subsets, self._done = part, Subsets(network), False
        self.finding = Finding("subsets")

    def price(self, aim: float) -> float:
        seconds = self._subsets.seconds
        return math.inf if self._done or seconds > self._part.run.seconds_left / 2 else seconds

    def step(self, aim: float) -> None:
        from isoweight.exact.networks.subsets import PRECISE

        self._part.run.begin("summing over subsets")
        value, error = self._subsets.unreliability(self._part.odds, self._part.run.tick)
        error, self._done = 0.0 if error <= PRECISE * value else error, True
        if error < value:
            self.finding = proved("subsets", value - error, 2 * error)


class Contracting:
    """Averages exact solutions of a dense network's random contractions."""

    def __init__(self, part: Part, network: Network) -> None:
        self._part, self._network = part, network
        self._tally, self._steps, self._highest, self._latest = Tally(), 0, 0.0, 0.0
        self.finding = Finding("contraction")

    @cached_property
    def _contraction(self) -> Contraction | None:
        from isoweight.exact.networks.contraction import Contraction

        part = self._part
        return Contraction.of(self._network, part.odds, derive_seed(part.seed, "t"), part.run.tick)

    def price(self, aim: float) -> float:
        from isoweight.exact.networks.contraction import Contraction

        network, trials = self._network, self._tally.chains
        if self._part.run.samples_left < _PILOT or not Contraction.suits(network):
            return math.inf
        if "_contraction" not in vars(self):
            return _INTERVAL_SECONDS + 5e-6 * network.vertices * len(network.links)
        if not trials or self.finding.rel_error <= aim:
            return math.inf
        return (self._needed(aim) - trials) * 2e-9 * (self._steps / trials + network.vertices)

    def step(self, aim: float) -> None:
        run = self._part.run
        run.begin("contracting")
        if (contraction := self._contraction) is None:
            return
        done = self._tally.chains
        for size in _batches(run, done, self._needed(aim) if done else 0):
            new = contraction.trials(size, derive_seed(self._part.seed, self._tally.chains))
            self._tally += Tally(size, size, 0, new.total, new.squares, new.cubes)
            self._steps += new.steps
            self._highest = max(self._highest, new.highest)
            self._latest = max(self._latest, new.latest)
            run.samples += size
        unit = contraction.likeliest_cut
        leap = min(max(self._highest, contraction.unseen(self._latest)), 1e100)
        mean = WeightedMean(unit, self._tally, math.inf, leap, limit=1 / unit)
        value, error, low, high = bounds([mean], self._part.confidence)
        least = unit * (1 - ROUNDING)
        self.finding = Finding("contraction", value, error, (low, high), bounds=(least, 1.0))

    def _needed(self, aim: float) -> float:
        """Part of the error falls as the root of the trials, and the rest in proportion."""
        found = self.finding
        if not found.unreliability:
            return math.inf
        spread = _quantile(self._part.confidence) * found.std_error / found.unreliability
        ratios = min(spread / aim, 1e100), min(found.rel_error / aim, 1e100)
        return self._tally.chains * max(ratios[0] ** 2, ratios[1], _MARGIN)


def _batches(run: RunState, done: int, needed: float) -> Iterator[int]:
    """A round is a pilot, or goes to what is `needed`, but at most quadruples what is `done`."""
    wanted = min(max(_MARGIN * needed - done, _PILOT, done / 8), max(_PILOT, 3 * done))
    total = int(min(wanted, run.samples_left))
    for start in range(0, total, _BATCH):
        run.tick()
        yield min(_BATCH, total - start)


def _quantile(confidence: float) -> float:
    """Roughly the normal law's, for forecasts."""
    return math.sqrt(-2 * math.log(1 - confidence)) - 0.43


@lru_cache(maxsize=4)
def _program(module: Module | Network) -> Program:
    from isoweight.engine.program import compile_circuit

    return compile_circuit(module.circuit)
