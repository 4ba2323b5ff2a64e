"""How a batch is cut into pieces that fit in memory, the same way for a device and a recording."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from isoweight.core.batch import Batch, Generator, Pulse, Source, Tally, derive_seed
from isoweight.engine.scoring import Keep, Masks, Scorer
from isoweight.sources.device.driver import window_masks
from isoweight.sources.device.jobs import Load
from isoweight_models.protocol import Core, mask_bytes


def groups(batch: Batch, n: int) -> Iterator[tuple[int, int]]:
    """The first chain of each group, and how many chains it has."""
    step = max(1, min(4096, window_masks(n) // batch.length))
    for first in range(0, batch.chains, step):
        yield first, min(step, batch.chains - first)


def keeping(batch: Batch, first: int, count: int) -> Keep | None:
    """What to keep of a group of chains."""
    if not batch.keep:
        return None
    return Keep(batch.keep * count / batch.chains, np.random.default_rng([batch.seed, 2, first]))


def uniform_masks(random: np.random.Generator, n: int, k: int, count: int) -> Masks:
    cells = np.tile(np.arange(n) < k, (count, 1))
    return np.packbits(random.permuted(cells, axis=1), axis=1, bitorder="little")


def draw_loads(random: np.random.Generator, core: Core, n: int, k: int, count: int) -> list[Load]:
    """A uniform starting mask makes every mask of its chain exactly uniform, with no burn-in."""
    masks, width = uniform_masks(random, n, k, count).tobytes(), mask_bytes(n)
    seeds = random.integers(2**64, size=count, dtype=np.uint64).tolist()
    return [
        Load(core, k, seed, int.from_bytes(masks[i * width : (i + 1) * width], "little"))
        for i, seed in enumerate(seeds)
    ]


def draw_batch(random: np.random.Generator, core: Core, n: int, batch: Batch) -> list[Load]:
    """The loads that streaming the batch would use."""
    sizes = (count for _, count in groups(batch, n))
    return [load for size in sizes for load in draw_loads(random, core, n, batch.failures, size)]


def as_bytes(masks: Iterable[int], n: int) -> bytes:
    return b"".join(mask.to_bytes(mask_bytes(n), "little") for mask in masks)


def one_chain(total: float, samples: int, failing: int) -> Tally:
    return Tally.of(np.array([total / samples]), samples=samples, failing=failing)


def score_period(scorer: Scorer, n: int, batch: Batch, fetch: Callable[[int, int], Masks]) -> Tally:
    """`fetch` gives so many masks of the period from some position."""
    total, failing, step = 0.0, 0, window_masks(n)
    for first in range(0, batch.length, step):
        count = min(step, batch.length - first)
        tally = scorer.tally(fetch(first, count), batch.failures, count)
        total += tally.total * count
        failing += tally.failing
    return one_chain(total, batch.length, failing)


def period_by_rank(cpu: Source, batch: Batch, pulse: Pulse) -> Tally:
    """The tally of a period that can't be had from the device, from the same masks."""
    total, failing, step = 0.0, 0, cpu.shapes[Generator.RANKED].batch_size
    for first in range(0, batch.length, step):
        count = min(step, batch.length - first)
        tally = cpu.run(Batch(Generator.RANKED, batch.failures, 1, count, first=first), pulse)
        total += tally.total * count
        failing += tally.failing
    return one_chain(total, batch.length, failing)


def uniform_on_cpu(cpu: Source, batch: Batch, pulse: Pulse) -> Tally:
    """The same number of chains, of independent uniform masks, a few at a time."""
    tally, step = Tally(), max(1, cpu.shapes[Generator.UNIFORM].batch_size // batch.length)
    for first in range(0, batch.chains, step):
        count = min(step, batch.chains - first)
        seed, keep = derive_seed(batch.seed, first), -(-batch.keep * count // batch.chains)
        part = replace(batch, generator=Generator.UNIFORM, chains=count, seed=seed, keep=keep)
        tally += cpu.run(part, pulse)
    return tally


def telling_weights(scorer: Scorer, n: int) -> list[int]:
    """Weights at which a wrong evaluator shows.

    At the first, about half the masks are fatal. Any others have the fewest and the most.
    """
    random = np.random.default_rng(0)
    weights = np.unique(np.geomspace(1, n, 48).round().astype(int)).tolist()
    masks = np.concatenate([uniform_masks(random, n, k, 32) for k in weights])
    shares = scorer.fatal(masks).reshape(len(weights), -1).mean(axis=1)
    # Of weights that are equally safe, the greatest exercises the most logic.
    places = np.abs(shares - 0.5).argmin(), len(shares) - 1 - shares[::-1].argmin(), shares.argmax()
    return list(dict.fromkeys(weights[place] for place in places))
