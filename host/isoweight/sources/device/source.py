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
from isoweight.sources.device.array import ArrayRunner
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.jobs import Load, Upload
from isoweight.sources.device.recording import Recorder
from isoweight.sources.device.shapes import (
    conditional_pays,
    counting_price,
    device_shapes,
    most_counted,
)
from isoweight.sources.device.weighed_lanes import WeighedLanes
from isoweight_models import protocol
from isoweight_models.conditional import Bias, rounding_bias, threshold_table
from isoweight_models.errors import InputError
from isoweight_models.protocol import Core, Table

_CHECK_EVERY = 8
_CHECK_MASKS = 16


class DeviceSource:
    """Owns `driver`. `conditional` says whether to sample with that generator.

    By default it is offered beside the shift generator, where it may pay.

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
        self._lanes: ArrayRunner | WeighedLanes | None = None
        if on_chip:
            kind = ArrayRunner if self.identity.version > 1 else WeighedLanes
            self._lanes = kind(driver, problem, self._scorer)
        self._drew_on_cpu = False

        offered = conditional or (
            conditional is None and conditional_pays(self.identity, problem.q, on_chip)
        )
        shapes = device_shapes(
            self.identity, equal=self._strata.equal, on_chip=on_chip, conditional=offered
        )
        if conditional and Generator.CONDITIONAL in shapes:
            shapes.pop(Generator.SHIFT, None)
        if Generator.SHIFT not in shapes and Generator.CONDITIONAL not in shapes:
            raise InputError(
                f"{self.name} has nothing to sample these probabilities with: "
                "build it with the default cores and with weights"
            )
        if Generator.DELAY not in shapes or shapes[Generator.DELAY].most_failures is not None:
            price = counting_price(self.identity, on_chip)
            shapes[Generator.RANKED] = replace(self._cpu.shapes[Generator.RANKED], price=price)
        self.shapes: Mapping[Generator, BatchShape] = shapes

    @property
    def wirings(self) -> int:
        """Under how many wirings it judges each source mask."""
        return self.identity.lanes if isinstance(self._lanes, ArrayRunner) else 0

    @property
    def notices(self) -> Sequence[str]:
        link = self._driver.link
        events = {"damaged replies asked for again": link.retries, "link restarts": link.restarts}
        told = ", ".join(f"{what}: {count:,}" for what, count in events.items() if count)
        notices = [f"{self.name}: {told}"] if told else []
        if self._drew_on_cpu:
            notices.append(
                f"the lanes of {self.name} can't return fatal masks, so the CPU drew those. "
                "Build it again, with weights, to have them from the chip"
            )
        return notices

    def close(self) -> None:
        self._driver.close()

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        if batch.generator is Generator.RANKED:
            return self._cpu.run(batch, pulse)
        check = self._seen[batch.generator] % _CHECK_EVERY == 0
        self._seen[batch.generator] += 1
        runners = {
            Generator.SHIFT: self._shift,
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
        if self._lanes is None:
            return self._stream(batch, check, pulse)
        if batch.keep and not (self.identity.version > 1 and self.identity.weights):
            self._drew_on_cpu = True
            return chains.uniform_on_cpu(self._cpu, batch, pulse)
        return self._lanes.sample(batch, check, pulse)

    def _stream(self, batch: Batch, check: bool, pulse: Pulse) -> Tally:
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
        on_array = isinstance(self._lanes, ArrayRunner)
        # Another device of a pool may have been the one that offered this stratum.
        able = batch.failures <= most_counted(self.identity, self._on_chip)
        if not able or (not batch.failures if on_array else period > protocol.MAX_POSITION):
            return chains.period_by_rank(self._cpu, batch, pulse)
        if isinstance(self._lanes, ArrayRunner):
            fatal = self._lanes.count_stratum(batch.failures, pulse)
            return chains.one_chain(fatal, period, fatal)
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

    def _check_counting(self, load: Load, seed: int, upload: Upload | None = None) -> None:
        """Check a core and the evaluator behind it apart, as this stratum may have no hits."""
        masks = self._driver.stream([load], _CHECK_MASKS, upload=upload)
        spot_checks.check_stream(self._driver, load, masks, upload)
        (telling,) = self._draw(np.random.default_rng([seed, 1]), self._telling_weight, 1)
        spot_checks.check_count(self._driver, self._problem.circuit, telling, _CHECK_MASKS)

    @cached_property
    def _telling_weight(self) -> int:
        return chains.telling_weights(self._scorer, self._problem.n)[0]

    def _make_thresholds(self, k: int) -> tuple[Upload, Bias]:
        q = self._problem.q
        return Upload(Table.THRESHOLDS, threshold_table(q, k)), rounding_bias(q, k)
