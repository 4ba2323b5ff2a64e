"""The seam between estimators and sources: what is asked for, and what comes back."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import zip_longest
from typing import TYPE_CHECKING, Protocol, runtime_checkable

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
class Territory:
    """How several ladders of one branch share its fatal masks, so that each is counted once.

    The branch's components fall into classes. Each ladder has a linear score of a mask's failures
    by class, and counts the mask in proportion to the exponential of that score.
    """

    classes: tuple[int, ...] = field(repr=False)
    scores: tuple[tuple[float, ...], ...] = field(repr=False)
    """For each ladder, a slope for each class and then a constant."""
    own: int


@dataclass(frozen=True)
class Branch:
    """The part of a problem that a ladder is for."""

    inputs: tuple[int, ...] = field(repr=False)
    """The components that it reads. The others keep their real probabilities throughout."""
    cover: Circuit
    """Over those alone, and monotone. The population is of masks that are fatal to it."""
    counted: Circuit
    """Over all components: which of those masks count, since no other part has them."""


@dataclass(frozen=True)
class Ladder:
    """The fixed course of a splitting population, from likely failure down to the real odds."""

    start: tuple[float, ...] = field(repr=False)
    """On the top rung, the probability of each of the branch's components."""
    steps: tuple[float, ...] = field(repr=False)
    """Shares of the way down, in log probability. They add up to 1."""
    blocks: int
    """The population, in blocks of 1,024."""
    moves: int
    """Moves on each rung."""
    stride: float
    """The share of the components that one move redraws."""
    log_scale: float = 0.0
    branch: Branch | None = None
    """None for the whole problem."""
    territory: Territory | None = None


@dataclass(frozen=True)
class LifeLaws:
    """Each component's cumulative hazard, as its log at rising logs of the time.

    Between these points the log is linear, and beyond the ends it goes on as it began or ended.
    """

    at_start: tuple[float, ...] = field(repr=False)
    """The probability of being down from the start."""
    log_times: tuple[tuple[float, ...], ...] = field(repr=False)
    """Empty for a component that doesn't age."""
    log_hazards: tuple[tuple[float, ...], ...] = field(repr=False)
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
