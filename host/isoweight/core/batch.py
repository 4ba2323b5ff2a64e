"""The seam between estimators and sources: what is asked for, and what comes back."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from isoweight_models.logic.circuit import Circuit


class Generator(StrEnum):
    """How a batch's fault masks are made, and what a fatal one scores.

    A mask's *weight* is C(n,k)·P(X)/S(k), which averages 1 over its stratum. A mask that the
    system survives scores 0. So a stratum's mean score is f(k), the probability that the system
    is down given k failures.
    """

    DELAY = "delay"
    """One whole period of the delay generator, as one chain. Scores the weight."""
    RANKED = "ranked"
    """Masks `first` … `first + length - 1` of the stratum in colex order. Scores the weight."""
    SHIFT = "shift"
    """Chains of the controlled-shift generator, each from a uniform mask. Scores the weight."""
    UNIFORM = "uniform"
    """Independent uniform masks. Scores the weight."""
    CONDITIONAL = "conditional"
    """Masks with probability P(X)/S(k). Scores 1."""
    BIASED = "biased"
    """Independent bits, failure odds times `gamma`, of any weight. Only counts the fatal ones."""
    SPLITTING = "splitting"
    """Each chain is a population taken down the `ladder`. Scores its estimate over the scale."""
    LIVES = "lives"
    """Each chain is `length` lives drawn by `lives`. Scores their mean time to first failure."""


@dataclass(frozen=True)
class Tilt:
    """The foot of a tilted ladder: the law of the masks that it ends with."""

    down: tuple[int, ...]
    """The subsystems that all of them have down."""
    log_odds: tuple[float, ...]
    """What is added to the log odds of each class."""
    log_chance: float
    """About the log probability, under that tilt, of a fatal mask with those subsystems down."""
    log_divisor: float
    """`log_chance`, and the log of what makes the tilted probabilities add up to 1."""


@dataclass(frozen=True)
class Partition:
    """How the parts of a splitting estimate share the fatal masks, so that each counts once.

    A mask that holds one of the `cuts` belongs to those. Any other has a *weight*: its real
    probability, over the sum of its probabilities at the feet of the tilted ladders. Up to the
    limit, these ladders share it in proportion to those. Beyond, it belongs to the general ladder.
    """

    cuts: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    classes: tuple[int, ...] = field(default=(), repr=False)
    """Each component's, if there are `tilts`."""
    subsystems: tuple[Circuit, ...] = field(default=(), repr=False)
    tilts: tuple[Tilt, ...] = field(default=(), repr=False)
    log_limit: float = 0.0

    @cached_property
    def digest(self) -> str:
        gates = [circuit.digest for circuit in self.subsystems]
        text = repr((self.cuts, self.classes, gates, self.tilts, self.log_limit))
        return hashlib.sha256(text.encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Ladder:
    """The fixed course of a splitting population, from likely failure down to the real odds.

    The general ladder has `start` and `steps`. A tilted one has `tilts` and `part` instead.
    """

    start: tuple[float, ...] = field(repr=False)
    """Each component's probability on the top rung."""
    steps: tuple[float, ...] = field(repr=False)
    """Shares of the way down, in log probability. They add up to 1."""
    blocks: int
    """The population, in blocks of 1,024."""
    moves: int
    """Moves on each rung."""
    stride: float
    """The share of the components that one move redraws."""
    log_scale: float = 0.0
    partition: Partition = Partition()
    tilts: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """For the top and each rung below it, what is added to the log odds of each class."""
    part: int = 0
    """Its place among the partition's `tilts`."""
    of_cuts: bool = False
    """No ladder at all: the masks are drawn around the partition's cuts."""

    @property
    def rungs(self) -> int:
        """Below the top."""
        return len(self.tilts) - 1 if self.tilts else len(self.steps)


class HazardCurve(NamedTuple):
    """The log of a cumulative hazard at rising logs of the time, and linear between them.

    A component that outlives the curve never fails. So one that doesn't age has no points.
    """

    at_start: float
    """The probability of being down from the start."""
    log_times: tuple[float, ...] = ()
    log_hazards: tuple[float, ...] = ()


@dataclass(frozen=True)
class LifeLaws:
    curves: tuple[HazardCurve, ...] = field(repr=False)
    of: tuple[int, ...] = field(repr=False)
    """Each component's curve."""
    unit: float
    """Scores are in this many hours."""


@dataclass(frozen=True)
class Batch:
    """`chains` mutually independent runs of `length` masks, each with `failures` ones.

    The tally depends on these fields alone, so a lost batch can be run again.
    """

    generator: Generator
    failures: int
    chains: int
    length: int
    seed: int = 0
    first: int = 0
    gamma: float = 1.0
    ladder: Ladder | None = None
    keep: int = 0
    """For a sampled stratum or a ladder: about how many fatal masks to return, in `Tally.kept`."""
    lives: LifeLaws | None = None

    @property
    def size(self) -> int:
        return self.chains * self.length


def derive_seed(seed: int, *identity: int | str) -> int:
    """A 64-bit seed for one part of a run, unrelated to that of any other part."""
    text = ",".join(map(str, (seed, *identity)))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


@dataclass(frozen=True, eq=False)
class KeptMasks:
    """A fair sample of the fatal masks of `chains` chains. A chain that had none has no row.

    For any function g, the sum of `share`·g(mask) over one chain's rows is an unbiased estimate of
    E[g(X)·down(X) | k failures]. So with g = 1 it estimates f(k), as the chain's score does.
    """

    chains: int
    masks: NDArray[np.uint8]
    """One a row, ceil(n/8) bytes wide and little-endian: bit i is component i."""
    chain: NDArray[np.int64]
    """Each row's chain, from 0."""
    share: NDArray[np.float64]
    leverage: float = 1.0
    """The most fatal masks that one row stands for."""


@dataclass(frozen=True)
class Tally:
    """Sums over independent chains, where a chain's *score* is the mean score of its masks.

    A generator that draws only approximately from its law says how far off it can be: its mean
    score is within `relative_bias`·f(k) + `absolute_bias` of f(k).

    Generators that mix strata give `by_failures`: `total`, split by the number of failures.
    """

    chains: int = 0
    samples: int = 0
    failing: int = 0
    total: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0
    relative_bias: float = 0.0
    absolute_bias: float = 0.0
    by_failures: tuple[float, ...] = ()
    leverage: float = 1.0
    """How many masks one mask can count for, where a source weighs only a sample of its hits."""
    kept: tuple[KeptMasks, ...] = field(default=(), compare=False, repr=False)
    """If the batch asked to `keep` any. Together, the parts cover all its chains, in order."""
    longest: float = 0.0
    """Of the lives that were drawn."""

    @classmethod
    def of(cls, scores: NDArray[np.float64], *, samples: int, failing: int) -> Tally:
        """The tally of chains with these scores."""
        total, squares, cubes = (float((scores**power).sum()) for power in (1, 2, 3))
        return cls(len(scores), samples, failing, total, squares, cubes)

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.chains + other.chains,
            self.samples + other.samples,
            self.failing + other.failing,
            self.total + other.total,
            self.squares + other.squares,
            self.cubes + other.cubes,
            max(self.relative_bias, other.relative_bias),
            max(self.absolute_bias, other.absolute_bias),
            tuple(map(sum, zip_longest(self.by_failures, other.by_failures, fillvalue=0.0))),
            max(self.leverage, other.leverage),
            (*self.kept, *other.kept),
            max(self.longest, other.longest),
        )


@dataclass(frozen=True)
class BatchShape:
    """The shape of batch that suits a source, for one of its generators.

    It must not depend on timing or on the number of workers, or results would.
    """

    batch_size: int
    """The most masks to ask for at once: some tenths of a second's work. `DELAY` ignores it."""
    chain_length: int = 1
    """Masks in a chain. Independent draws may come as chains of one."""
    memory: int = 1
    """How many successive masks are, at worst, worth only one independent draw."""
    grain: int = 1
    """A chain's length must be a multiple of this."""
    price: float = 1.0
    """The time for a mask, over that for one from the source's quickest generator."""
    most_failures: int | None = None
    """The greatest weight that it can make, if that is less than n."""


Pulse = Callable[[int], None]
"""Called during a long batch with the masks done since the last call. It raises to abort."""


class Source(Protocol):
    """Runs batches for one `Problem`."""

    @property
    def name(self) -> str: ...

    @property
    def slots(self) -> int:
        """How many threads may call `run` at once."""

    @property
    def shapes(self) -> Mapping[Generator, BatchShape]: ...

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        """Raises `DeviceError` if the batch can't be had, even by trying again."""

    def close(self) -> None: ...


@runtime_checkable
class Bundler(Protocol):
    """A source for which each request is costly, so that it takes several batches in one."""

    bundle: int
    """The most batches to ask for at once."""

    def run_bundle(self, batches: Sequence[Batch], pulse: Pulse) -> list[Tally]: ...


def largest_bundle(source: Source) -> int:
    return source.bundle if isinstance(source, Bundler) else 1


def run_bundle(source: Source, batches: Sequence[Batch], pulse: Pulse) -> list[Tally]:
    if isinstance(source, Bundler):
        return source.run_bundle(batches, pulse)
    return [source.run(batch, pulse) for batch in batches]
