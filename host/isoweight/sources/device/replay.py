"""A recorded stream as a source."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from isoweight.core.batch import Batch, BatchShape, Generator, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.engine.scoring import Masks, Scorer
from isoweight.sources.cpu import CpuSource
from isoweight.sources.device import chains
from isoweight.sources.device.driver import OtherModel
from isoweight.sources.device.recording import RecordedBlock, Recording
from isoweight_models.errors import SourceExhausted
from isoweight_models.protocol import mask_bytes


class ReplaySource:
    """Hands out each recorded chain once at most.

    A batch that was recorded gets its own chains, so the same run gives the same result. Any other
    gets unused chains of its weight, cut or joined to its length, and fewer if they run out.
    """

    slots = 1

    def __init__(self, path: str, problem: Problem) -> None:
        self.name = path
        self._recording = recording = Recording(path)
        if recording.n != problem.n:
            recording.close()
            cause = f"holds masks of {recording.n} components, and the model has {problem.n}"
            raise OtherModel(cause, recording.n, file=path)
        self._scorer = Scorer(problem)
        self._cpu = CpuSource(problem, workers=1)
        self._masks = lru_cache(2)(recording.masks)
        self._used: Counter[RecordedBlock] = Counter()
        self._by_rank: list[int] = []
        enumerator = Generator.DELAY if recording.has_delay else Generator.RANKED
        self.shapes: Mapping[Generator, BatchShape] = {
            Generator.SHIFT: recording.shape,
            enumerator: self._cpu.shapes[Generator.RANKED],
        }

    @property
    def notices(self) -> Sequence[str]:
        weights = ", ".join(map(str, sorted(self._by_rank)))
        notice = f"{self.name} has no period for {weights} failures, so the CPU enumerated those"
        return [notice] if weights else []

    def close(self) -> None:
        self._recording.close()

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        if batch.generator is Generator.RANKED:
            return self._cpu.run(batch, pulse)
        if batch.generator is Generator.DELAY:
            return self._period(batch, pulse)
        tally, random = Tally(), np.random.default_rng(batch.seed)
        for first, count in chains.groups(batch, self._recording.n):
            masks = self._chains(batch, first, count)
            if not len(masks) and (period := self._recording.period(batch.failures)):
                # Draws from a whole period are independent and uniform, however many are made.
                size = sum(block.length for block in period)
                masks = self._pick(period, random.integers(size, size=count * batch.length))
            if len(masks):
                tally += self._scorer.tally(
                    masks, batch.failures, batch.length, keep=chains.keeping(batch, first, count)
                )
            pulse(len(masks))
        if not tally.chains:
            raise SourceExhausted(f"{self.name} has no more masks with {batch.failures} failures")
        return tally

    def _period(self, batch: Batch, pulse: Pulse) -> Tally:
        period = self._recording.period(batch.failures)
        if not period:
            self._by_rank.append(batch.failures)
            return chains.period_by_rank(self._cpu, batch, pulse)

        def fetch(first: int, count: int) -> Masks:
            pulse(count)
            return self._pick(period, np.arange(first, first + count))

        return chains.score_period(self._scorer, self._recording.n, batch, fetch)

    def _pick(self, period: Sequence[RecordedBlock], positions: np.ndarray) -> Masks:
        masks = np.empty((len(positions), mask_bytes(self._recording.n)), np.uint8)
        low, high = positions.min(), positions.max()
        for block in period:
            if block.first <= high and low < block.first + block.length:
                inside = (block.first <= positions) & (positions < block.first + block.length)
                masks[inside] = self._masks(block)[positions[inside] - block.first]
        return masks

    def _chains(self, batch: Batch, first: int, count: int) -> Masks:
        recorded = self._recording.chains.get(batch.failures, {})
        own = recorded.get((batch.seed, first, batch.length))
        width = mask_bytes(self._recording.n)
        pieces = [np.empty((0, width), np.uint8)]
        for block in [own, *recorded.values()] if own else recorded.values():
            joined = -(-batch.length // block.length)
            taken = min(count, (block.chains - self._used[block]) // joined)
            if taken:
                rest = self._masks(block)[self._used[block] * block.length :]
                runs = rest[: taken * joined * block.length].reshape(taken, -1, width)
                pieces.append(runs[:, : batch.length].reshape(-1, width))
                self._used[block] += taken * joined
                count -= taken
            if not count:
                break
        return np.concatenate(pieces)
