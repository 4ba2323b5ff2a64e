"""The lanes of protocol 1, which boards flashed by release 0.1.0 have.

Each has a generator of its own, and a weigher that adds up its fatal masks' probabilities.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from isoweight.core.batch import Batch, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.core.strata import Strata
from isoweight.engine.scoring import Scorer
from isoweight.sources.device import chains, spot_checks
from isoweight.sources.device.driver import Driver, pieces, quiet
from isoweight.sources.device.jobs import Job, Load, Upload
from isoweight_models import protocol, weigher
from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Kind, Table

_CHECK_MASKS = 16


class LaneTally(NamedTuple):
    fatal: int
    weight: int


class WeighedLanes:
    def __init__(self, driver: Driver, problem: Problem, scorer: Scorer) -> None:
        self._driver, self._problem = driver, problem
        self._strata = Strata(problem.q)
        self._telling = chains.telling_weights(scorer, problem.n)[0]
        self._costs = lru_cache(64)(lambda k: Upload(Table.COSTS, weigher.cost_table(problem.q, k)))

    def sample(self, batch: Batch, check: bool, pulse: Pulse) -> Tally:
        identity, k, equal = self._driver.identity, batch.failures, self._strata.equal
        upload = None if equal else self._costs(k)
        if check:
            random = np.random.default_rng([batch.seed, 1])
            loads = chains.draw_loads(
                random, identity.sampler, identity.n, self._telling, identity.lanes
            )
            check_lanes(self._driver, self._problem.circuit, loads, _CHECK_MASKS, upload)

        random = np.random.default_rng(batch.seed)
        loads = chains.draw_batch(random, identity.sampler, identity.n, batch)
        tallies = run_lanes(self._driver, loads, batch.length, upload, pulse)
        unit = self._strata.heaviest(k) / weigher.HEAVIEST
        sums = np.array([fatal if equal else weight * unit for fatal, weight in tallies])
        failing = sum(tally.fatal for tally in tallies)
        tally = Tally.of(sums / batch.length, samples=batch.size, failing=failing)
        if equal:
            return tally
        relative = weigher.relative_error(identity.n)
        return replace(tally, relative_bias=relative, absolute_bias=min(unit, 1.0))


def run_lanes(
    driver: Driver, loads: Sequence[Load], length: int, upload: Upload | None, pulse: Pulse = quiet
) -> list[LaneTally]:
    """The tally of the first `length` masks of each stream. Load i runs on lane i mod lanes."""
    if not 0 < length <= protocol.MAX_CHAIN:
        raise InputError(f"a lane counts 1 to {protocol.MAX_CHAIN} masks, not {length}")
    identity = driver.identity
    size, width = protocol.tally_bytes(identity.weights), protocol.mask_bytes(identity.n)
    bodies = [
        protocol.CHAIN.pack(length - 1, load.seed) + load.mask.to_bytes(width, "little")
        for load in loads
    ]
    jobs = [
        Job(
            Kind.LANES,
            used * size,
            b"".join(bodies[start : start + used]),
            masks=used * length,
            clocks=length if identity.clock_hz else used * length,
        )
        for start, used in pieces(0, len(bodies), identity.lanes)
    ]
    data = b"".join(reply.body for reply in driver.link.perform(jobs, upload, pulse))
    tallies = (data[start : start + size] for start in range(0, len(data), size))
    return [
        LaneTally(
            driver.counted(tally[: protocol.COUNT_BYTES], length),
            int.from_bytes(tally[protocol.COUNT_BYTES :], "little"),
        )
        for tally in tallies
    ]


def check_lanes(
    driver: Driver, circuit: Circuit, loads: Sequence[Load], length: int, upload: Upload | None
) -> None:
    """Run a chain on each lane. Weights are compared to the bit, if there is a table for them."""
    tallies = run_lanes(driver, loads, length, upload)
    for number, (load, got) in enumerate(zip(loads, tallies, strict=True)):
        masks = islice(spot_checks.reference(circuit.inputs, load), length)
        fatal = list(filter(circuit.fails, masks))
        weight = got.weight
        if upload is not None:
            weight = sum(weigher.weight(upload.words, mask, load.seed) for mask in fatal)
        if got != (wanted := LaneTally(len(fatal), weight)):
            raise driver.wrong(
                f"lane {number % driver.identity.lanes} tallied {tuple(got)}, "
                f"but the references give {tuple(wanted)}"
            )
