"""A device's array of lanes: sampled chains, whole strata, and the checks on both."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Batch, KeptMasks, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.core.strata import Floats, Strata
from isoweight.engine.array_hits import Hits, HostLanes
from isoweight.engine.scoring import Masks, Scorer
from isoweight.sources.device import chains, spot_checks
from isoweight.sources.device.driver import Chain, ChainTally, Driver, has_weight
from isoweight.sources.device.jobs import Load
from isoweight.sources.device.shapes import sample_size
from isoweight_models import protocol
from isoweight_models.array import enumeration_passes, wirings
from isoweight_models.protocol import Core

_CHECK_CLOCKS = 48
_CHECK_SAMPLE = 3


class ArrayRunner:
    """The array counts every fatal mask, and returns a sample of the source masks behind them.

    The host judges that sample again in every lane. This gives it the fatal masks themselves, to
    weigh by their probabilities, and it checks the chip where the run's own hits come from.
    """

    def __init__(self, driver: Driver, problem: Problem, scorer: Scorer) -> None:
        self._driver, self._scorer = driver, scorer
        self._identity = identity = driver.identity
        self._strata = Strata(problem.q)
        self._host = HostLanes(problem.circuit, wirings(problem.n, identity.lanes, identity.digest))
        self._telling = chains.telling_weights(scorer, problem.n)

    def sample(self, batch: Batch, check: bool, pulse: Pulse) -> Tally:
        """A chain has a whole number of clocks, so it may be a little longer than asked for."""
        identity, k, equal = self._identity, batch.failures, self._strata.equal
        clocks = -(-batch.length // identity.lanes)
        keep = sample_size(identity) if batch.keep or not equal else 0
        if check and identity.weights and not keep:
            keep = min(_CHECK_SAMPLE, sample_size(identity))
        random = np.random.default_rng(batch.seed)
        loads = chains.draw_loads(random, identity.sampler, identity.n, k, batch.chains)
        offsets = random.integers(2**protocol.SAMPLED_BITS, size=batch.chains).tolist()
        work = [Chain(load, clocks, keep, x) for load, x in zip(loads, offsets, strict=True)]
        tallies = self._judge(work, batch.seed if check else None, pulse)

        length = clocks * identity.lanes
        hits = np.array([tally.hits for tally in tallies], np.float64)
        failing = sum(tally.hits for tally in tallies)
        # Where the lanes' hits come together, one source mask counts for several.
        leverage = max(1.0, failing / max(1, sum(tally.hit_clocks for tally in tallies)))
        found, chain, stride = self._fatal_masks(work, tallies, k)
        weights = self._scorer.scores(found.masks, k)
        thinned = leverage * float(stride.max(initial=1.0))
        if not equal:
            # Every hit weighs at least this, so only the excess is left to the sample's chance.
            least = _lightest(self._strata, k)
            excess = np.bincount(chain, stride * (weights - least).clip(0), batch.chains)
            hits, leverage = hits * least + excess, thinned
        tally = Tally.of(hits / length, samples=batch.chains * length, failing=failing)
        tally = replace(tally, leverage=leverage)
        if (keeping := chains.keeping(batch, 0, batch.chains)) is None:
            return tally
        kept = KeptMasks(batch.chains, found.masks, chain, stride * weights / length, thinned)
        return replace(tally, kept=(keeping.thin(kept),))

    def count_stratum(self, k: int, pulse: Pulse) -> int:
        """How many masks of weight k are fatal. The delay generator must reach k − 1."""
        n, period = self._identity.n, math.comb(self._identity.n, k - 1)
        work = [
            Chain(Load(Core.DELAY, k - 1, mask=1 << held), period, partial=partial)
            for held, partial in enumeration_passes(n, self._identity.lanes)
        ]
        load = Load(Core.DELAY, k - 1)
        start = self._driver.stream([load], min(period, _CHECK_CLOCKS), period=period)
        spot_checks.check_stream(self._driver, load, start)
        tallies = self._judge(work, k, pulse)
        if not all(tally.period_end for tally in tallies):
            raise self._driver.wrong(f"the delay generator's period is not {period}")
        fatal, rest = divmod(sum(tally.hits for tally in tallies), k)
        if rest or fatal > math.comb(n, k):
            raise self._driver.wrong(f"its array didn't count each mask of weight {k} {k} times")
        pulse(math.comb(n, k))
        return fatal

    def _judge(self, work: list[Chain], check_seed: int | None, pulse: Pulse) -> list[ChainTally]:
        """The checks go in the same queue as the work, so that they cost no wait on the link."""
        checks = [] if check_seed is None else self._check_chains(check_seed)
        tallies = self._driver.judge([*checks, *work], pulse)
        for chain, got in zip(checks, tallies, strict=False):
            stream = islice(spot_checks.reference(self._identity.n, chain.load), chain.clocks)
            verdicts = self._host.verdicts(self._rows(chains.as_bytes(stream, self._identity.n)))
            wanted = int(verdicts.sum()), int(verdicts.any(axis=0).sum())
            if got[:2] != wanted:
                raise self._driver.wrong(
                    f"its lanes found {got.hits} fatal masks in {got.hit_clocks} clocks, where "
                    f"the model has {wanted[0]} in {wanted[1]}"
                )
        return tallies[len(checks) :]

    def _check_chains(self, seed: int) -> list[Chain]:
        """Short ones, in which every lane meets both fatal and harmless masks."""
        random, identity = np.random.default_rng([seed, 1]), self._identity
        return [
            Chain(load, _CHECK_CLOCKS)
            for k in self._telling
            for load in chains.draw_loads(random, identity.sampler, identity.n, k, 1)
        ]

    def _fatal_masks(
        self, work: Sequence[Chain], tallies: Sequence[ChainTally], k: int
    ) -> tuple[Hits, NDArray[np.int64], Floats]:
        """Those of the samples, each with its chain and the number that it stands for."""
        sources = self._rows(b"".join(tally.sample for tally in tallies))
        counts = np.array([tally.hit_clocks for tally in tallies])
        owner, stride = sample_weights(counts, work[0].keep, np.array([x.offset for x in work]))
        if not has_weight(sources, self._identity.n, k):
            raise self._driver.wrong("its array kept a mask of the wrong weight")
        found = self._host.hits(sources)
        if len(np.unique(found.source)) < len(sources):
            raise self._driver.wrong("its array kept a mask that no lane finds fatal")
        recount = np.bincount(owner[found.source], minlength=len(work))
        for chain, tally, hits in zip(work, tallies, recount.tolist(), strict=True):
            if 0 < tally.hit_clocks <= chain.keep and hits != tally.hits:
                raise self._driver.wrong(
                    f"its lanes found {tally.hits} fatal masks, where the model has {hits}"
                )
        return found, owner[found.source], stride[found.source]

    def _rows(self, data: bytes) -> Masks:
        return np.frombuffer(data, np.uint8).reshape(-1, protocol.mask_bytes(self._identity.n))


def sample_weights(
    hit_clocks: NDArray[np.int64], keep: int, offsets: NDArray[np.int64]
) -> tuple[NDArray[np.int64], Floats]:
    """Each sampled mask's chain, and its entry of `isoweight_models.array.slot_weights`.

    The array stands idle meanwhile, so all the chains are done at once.
    """
    chain, slot = np.nonzero(np.arange(keep) < hit_clocks[:, None])
    if not len(chain):
        return chain, np.zeros(0)
    count = hit_clocks[chain]
    step = 1 << np.frexp((count - 1) // keep)[1].astype(np.int64)
    earlier = (keep * step // 2).clip(1)
    inverse = pow(keep, -1, 2**protocol.SAMPLED_BITS)
    number = slot + keep * ((offsets[chain] - slot) * inverse % step)
    spared = (step > 1) & (number % earlier >= count - earlier)
    return chain, np.where(spared, step / 2, step)


def _lightest(strata: Strata, k: int) -> float:
    """The least weight of any mask of the stratum."""
    if strata.fewest:
        return 0.0
    return math.exp(strata.log_weight_offset(k) + float(np.sort(strata.log_odds)[:k].sum()))
