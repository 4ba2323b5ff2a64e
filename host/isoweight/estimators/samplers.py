"""Which of a source's generators samples each stratum, and in chains of what length."""

import math
from dataclasses import dataclass

from isoweight.core.batch import Generator, Source
from isoweight.core.strata import Strata
from isoweight.estimators.interval import WeightedMean

_LEAST_CHAINS = 32
_LEAST_SAMPLES = 1024
# A limit on samples that the slower generator reaches in this many batches makes time no object.
_FEW_BATCHES = 32
_TOLERABLE_SPREAD = 16.0
# A change of generator gives up the samples so far, so it must promise this much.
_WORTH_CHANGING = 4.0


@dataclass(frozen=True)
class StratumSampler:
    """`memory` is the share of a chain that one event can span, and `price` a mask's cost."""

    generator: Generator
    length: int
    memory: float
    least_chains: int
    price: float

    @classmethod
    def of(cls, source: Source, generator: Generator, samples: float) -> "StratumSampler":
        shape = source.shapes[generator]
        # A small budget still has to buy enough chains to show their spread.
        length = int(min(shape.chain_length, max(1, samples / 1024)))
        length = max(shape.grain, length - length % shape.grain)
        least = max(
            min(_LEAST_CHAINS, 2 + samples / (64 * shape.grain)),
            min(_LEAST_SAMPLES, samples / 256) / length,
        )
        return cls(generator, length, min(shape.memory, length) / length, int(least), shape.price)


class SamplerChoice:
    """A device may have quick uniform masks, which need weights, beside slow conditional ones.

    Uniform masks serve a stratum unless its weights are so unequal that they lose their lead.
    """

    def __init__(self, source: Source, wanted: Generator, strata: Strata, samples: float) -> None:
        self._strata = strata
        self._wanted = self.usual = StratumSampler.of(source, wanted, samples)
        self._most_spread = math.inf
        if wanted is Generator.CONDITIONAL and Generator.SHIFT in source.shapes:
            self.usual = StratumSampler.of(source, Generator.SHIFT, samples)
            self._most_spread = self._wanted.price / self.usual.price
            if samples <= _FEW_BATCHES * source.shapes[wanted].batch_size:
                self._most_spread = min(self._most_spread, _TOLERABLE_SPREAD)

    def first(self, k: int) -> StratumSampler:
        if self.usual is self._wanted or self._strata.mean_square_weight(k) <= self._most_spread:
            return self.usual
        return self._wanted

    def next(self, sampler: StratumSampler, seen: WeightedMean) -> StratumSampler:
        """The one to go on with, now that the chains' own spread is known."""
        if sampler is self._wanted or seen.tally.chains < sampler.least_chains:
            return sampler
        share = min(seen.mean, 0.99)
        conditional = share * (1 - share) * self._most_spread
        if 0 < _WORTH_CHANGING * conditional < seen.variance * sampler.length:
            return self._wanted
        return sampler
