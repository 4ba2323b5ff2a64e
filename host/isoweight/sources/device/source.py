"""One device as a source: its masks scored on the host, or its own tallies."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from isoweight.core.batch import Batch, BatchShape, Generator, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.core.strata import Strata
from isoweight.engine.scoring import Scorer
from isoweight.sources.cpu import CpuSource
from isoweight.sources.device import chains, spot_checks
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.link import Load, Upload
from isoweight.sources.device.recording import Recorder
from isoweight.sources.device.shapes import conditional_pays, device_shapes
from isoweight_models import protocol, weigher
from isoweight_models.conditional import Bias, rounding_bias, threshold_table
from isoweight_models.errors import InputError
from isoweight_models.protocol import Core, Table

_CHECK_EVERY = 8
_CHECK_MASKS = 16


class DeviceSource:
    """Owns `driver`. `conditional` says whether to offer that generator; by default, if it pays.

    Every mask's weight is checked. One batch in eight of each kind, beginning with the first, is
    also sampled and compared with the references.
    """

    slots = 1

    def __init__(
        self,
        driver: Driver,
        problem: Problem,
        *,
        on_chip: bool = False,
        conditional: bool | None = None,
    ) -> None:
        self.name, self.identity = driver.name, driver.identity
        self.recorder: Recorder | None = None
        self._driver, self._problem, self._on_chip = driver, problem, on_chip
        driver.require(problem.circuit, on_chip=on_chip)
        self._strata = Strata(problem.q)
        self._scorer = Scorer(problem)
        self._seen: Counter[Generator] = Counter()
        self._thresholds = lru_cache(64)(self._make_thresholds)
        self._costs = lru_cache(64)(self._make_costs)

        if conditional is None:
            conditional = conditional_pays(self.identity, problem.q, on_chip)
        shapes = device_shapes(
            self.identity, equal=self._strata.equal, on_chip=on_chip, conditional=conditional
        )
        if Generator.SHIFT not in shapes and Generator.CONDITIONAL not in shapes:
            raise InputError(
                f"{self.name} has nothing to sample these probabilities with: "
                "build it with the default cores and with weights"
            )
        if Generator.DELAY not in shapes:
            shapes[Generator.RANKED] = self._cpu.shapes[Generator.RANKED]
        self.shapes: Mapping[Generator, BatchShape] = shapes

    @property
    def notices(self) -> Sequence[str]:
        link = self._driver.link
        events = {"damaged replies asked for again": link.retries, "link restarts": link.restarts}
        told = ", ".join(f"{what}: {count:,}" for what, count in events.items() if count)
        return [f"{self.name}: {told}"] if told else []

    def close(self) -> None:
        self._driver.close()

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        if batch.generator is Generator.RANKED:
            return self._cpu.run(batch, pulse)
        check = self._seen[batch.generator] % _CHECK_EVERY == 0
        self._seen[batch.generator] += 1
        runners = {
            Generator.SHIFT: self._lanes if self._on_chip and not batch.keep else self._shift,
            Generator.DELAY: self._delay,
            Generator.CONDITIONAL: self._conditional,
        }
        return runners[batch.generator](batch, check, pulse)

    @cached_property
    def _cpu(self) -> CpuSource:
        return CpuSource(self._problem, workers=1)

    def _draw(self, random: np.random.Generator, k: int, count: int) -> list[Load]:
        return chains.draw_loads(random, self.identity.sampler, self._problem.n, k, count)

    def _shift(self, batch: Batch, check: bool, pulse: Pulse) -> Tally:
        tally, random = Tally(), np.random.default_rng(batch.seed)
        for first, count in chains.groups(batch, self._problem.n):
            loads = self._draw(random, batch.failures, count)
            masks = self._driver.stream(loads, batch.length, pulse=pulse)
            if check:
                sample = masks[-batch.length :][:_CHECK_MASKS]
                spot_checks.check_stream(self._driver, loads[-1], sample)
            if self.recorder is not None:
                self.recorder.add_chains(batch, first, masks)
            tally += self._scorer.tally(
                masks, batch.failures, batch.length, keep=chains.keeping(batch, first, count)
            )
        return tally

    def _delay(self, batch: Batch, check: bool, pulse: Pulse) -> Tally:
        load, period = Load(Core.DELAY, batch.failures), batch.length
        if period > protocol.MAX_POSITION:
            return chains.period_by_rank(self._cpu, batch, pulse)
        if self._on_chip:
            self._check_counting(load, batch.seed)
            (fatal,) = self._driver.count(load, 1, period, period=period, pulse=pulse)
            return chains.one_chain(fatal, period, fatal)

        def fetch(first: int, count: int) -> chains.Masks:
            masks = self._driver.stream([load], count, first=first, period=period, pulse=pulse)
            if not first:
                spot_checks.check_stream(self._driver, load, masks[: 4 * _CHECK_MASKS])
            if self.recorder is not None:
                self.recorder.add_period(batch, first, masks)
            return masks

        return chains.score_period(self._scorer, self._problem.n, batch, fetch)

    def _conditional(self, batch: Batch, check: bool, pulse: Pulse) -> Tally:
        k, length = batch.failures, batch.length
        upload, bias = self._thresholds(k)
        load = Load(Core.CONDITIONAL, k, batch.seed)
        tally = Tally(relative_bias=bias.relative, absolute_bias=bias.absolute)
        if self._on_chip and not batch.keep:
            if check:
                self._check_counting(load, batch.seed, upload)
            if length == 1:
                (fatal,) = self._driver.count(load, 1, batch.chains, upload=upload, pulse=pulse)
                return tally + Tally(batch.chains, batch.chains, fatal, fatal, fatal, fatal)
            counts = self._driver.count(load, batch.chains, length, upload=upload, pulse=pulse)
            scores = np.array(counts) / length
            return tally + Tally.of(scores, samples=batch.size, failing=sum(counts))
        for first, count in chains.groups(batch, self._problem.n):
            masks = self._driver.stream(
                [load], count * length, first=first * length, upload=upload, pulse=pulse
            )
            if check and not first:
                spot_checks.check_stream(self._driver, load, masks[:_CHECK_MASKS], upload)
            tally += self._scorer.tally(
                masks, k, length, False, chains.keeping(batch, first, count)
            )
        return tally

    def _lanes(self, batch: Batch, check: bool, pulse: Pulse) -> Tally:
        k, length, equal = batch.failures, batch.length, self._strata.equal
        upload = None if equal else self._costs(k)
        if check:
            loads = self._telling_loads(batch.seed, self.identity.lanes)
            circuit = self._problem.circuit
            spot_checks.check_lanes(self._driver, circuit, loads, _CHECK_MASKS, upload)

        random = np.random.default_rng(batch.seed)
        sizes = [count for _, count in chains.groups(batch, self._problem.n)]
        loads = [load for count in sizes for load in self._draw(random, k, count)]
        tallies = self._driver.run_lanes(loads, length, upload=upload, pulse=pulse)
        unit = self._strata.heaviest(k) / weigher.HEAVIEST
        scores = np.array([fatal if equal else weight * unit for fatal, weight in tallies]) / length
        tally = Tally.of(scores, samples=batch.size, failing=sum(x.fatal for x in tallies))
        if equal:
            return tally
        relative = weigher.relative_error(self._problem.n)
        return replace(tally, relative_bias=relative, absolute_bias=min(unit, 1.0))

    def _check_counting(self, load: Load, seed: int, upload: Upload | None = None) -> None:
        """Check a core and the evaluator behind it apart, as this stratum may have no hits."""
        masks = self._driver.stream([load], _CHECK_MASKS, upload=upload)
        spot_checks.check_stream(self._driver, load, masks, upload)
        (telling,) = self._telling_loads(seed, 1)
        spot_checks.check_count(self._driver, self._problem.circuit, telling, _CHECK_MASKS)

    def _telling_loads(self, seed: int, count: int) -> list[Load]:
        return self._draw(np.random.default_rng([seed, 1]), self._telling_weight, count)

    @cached_property
    def _telling_weight(self) -> int:
        return chains.telling_weight(self._scorer, self._problem.n)

    def _make_thresholds(self, k: int) -> tuple[Upload, Bias]:
        q = self._problem.q
        return Upload(Table.THRESHOLDS, threshold_table(q, k)), rounding_bias(q, k)

    def _make_costs(self, k: int) -> Upload:
        return Upload(Table.COSTS, weigher.cost_table(self._problem.q, k))
