"""A thorough comparison of a device with the golden references."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from isoweight.core.problem import Problem
from isoweight.engine.scoring import Scorer
from isoweight.sources.device import chains, spot_checks
from isoweight.sources.device.driver import Chain, Driver
from isoweight.sources.device.jobs import Load, Upload
from isoweight.sources.device.shapes import sample_size
from isoweight.sources.device.weighed_lanes import check_lanes
from isoweight_models.array import enumeration_passes
from isoweight_models.conditional import threshold_table
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import SAMPLED_BITS, Core, Table
from isoweight_models.weigher import cost_table

# The references take about a microsecond a cell.
_CELLS = 1 << 15

Trial = Callable[[], int]
"""Returns how many masks it compared, or raises `WrongAnswer`."""


def trials(driver: Driver, circuit: Circuit | None, seed: int) -> Iterator[tuple[str, Trial]]:
    """One for each core, and for the lanes and the evaluator if their `circuit` is given."""
    random = np.random.default_rng(seed)
    q = random.uniform(0.05, 0.3, driver.identity.n).tolist()
    for core in driver.identity.cores:
        yield core.label, partial(_core, driver, core, q, random)
    if circuit is not None:
        yield "lanes", partial(_lanes, driver, circuit, q, random)


def _core(driver: Driver, core: Core, q: list[float], random: np.random.Generator) -> int:
    n, compared = driver.identity.n, 0
    most = driver.identity.delay_weight if core is Core.DELAY else n
    for k in sorted({0, 1, 2, most // 2, most - 1, most}):
        (load,) = chains.draw_loads(random, core, n, k, 1)
        upload = (
            Upload(Table.THRESHOLDS, threshold_table(q, k)) if core is Core.CONDITIONAL else None
        )
        period = math.comb(n, k) if core is Core.DELAY else None
        count = period if period and period * n <= 4 * _CELLS else _CELLS // n
        masks = driver.stream([load], count, period=period, upload=upload)
        spot_checks.check_stream(driver, load, masks, upload)
        compared += count
    return compared


def _lanes(driver: Driver, circuit: Circuit, q: list[float], random: np.random.Generator) -> int:
    identity, n = driver.identity, driver.identity.n
    weights = chains.telling_weights(Scorer(Problem(circuit, tuple(q))), n)
    length = max(16, 2 * _CELLS // (circuit.nodes * identity.lanes))
    loads = chains.draw_loads(random, identity.sampler, n, weights[0], 2 * identity.lanes)
    spot_checks.check_count(driver, circuit, loads[0], length)
    if identity.version == 1:
        upload = Upload(Table.COSTS, cost_table(q, weights[0])) if identity.weights else None
        check_lanes(driver, circuit, loads, length, upload)
        return (len(loads) + 1) * length

    keep = min(5, sample_size(identity)) if identity.weights else 0
    work = [
        Chain(load, length, keep, int(random.integers(2**SAMPLED_BITS)))
        for k in weights
        for load in chains.draw_loads(random, identity.sampler, n, k, 1)
    ]
    if Core.DELAY in identity.cores:
        held, partial = enumeration_passes(n, identity.lanes)[-1]
        k = min(weights[0] - 1, identity.delay_weight)
        work.append(Chain(Load(Core.DELAY, k, mask=1 << held), length, partial=partial))
    for chain in work:
        spot_checks.check_array(driver, circuit, chain)
    return (len(work) * identity.lanes + 1) * length
