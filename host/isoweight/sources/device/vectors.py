"""A generator's stream, read from a device."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing

from isoweight.sources.device import spot_checks
from isoweight.sources.device.driver import Driver, as_integers
from isoweight.sources.device.jobs import Load, Upload
from isoweight.sources.device.ports import VIRTUAL, SerialPort, VirtualPort
from isoweight_models import protocol
from isoweight_models.conditional import threshold_table
from isoweight_models.core_limits import check_seed, check_size
from isoweight_models.errors import InputError
from isoweight_models.protocol import Core, Table
from isoweight_models.support.messages import argument

_STEP_BYTES = 1 << 15


def device_vectors(
    source: str,
    generator: str,
    *,
    n: int,
    k: int,
    count: int | None,
    seed: int,
    mask: int | None = None,
    probabilities: Sequence[float] | None = None,
) -> Iterator[int]:
    """The masks of the core called `shift`, `mixing`, `delay` or `conditional`.

    Without a `count`, `delay` gives one period, and the others as many as a device's stream has.
    """
    check_size(n, k)
    check_seed(seed)
    load = Load(Core.named(generator), k, seed, 2**k - 1 if mask is None else mask)
    if load.mask >> n or load.mask.bit_count() != k:
        raise InputError(f"the starting mask must have {k} ones within {n} cells")
    upload, period = None, math.comb(n, k) if load.core is Core.DELAY else None
    if load.core is Core.CONDITIONAL:
        upload = Upload(Table.THRESHOLDS, threshold_table(probabilities or [0.5] * n, k))
    if count is None:
        count = period or protocol.MAX_POSITION + 1
    return _masks(source, n, load, count, period, upload)


def _masks(
    source: str, n: int, load: Load, count: int, period: int | None, upload: Upload | None
) -> Iterator[int]:
    if source == VIRTUAL:
        from isoweight_sim.virtual_board import virtual_contents

        driver = Driver(VirtualPort(virtual_contents(n, load.core)))
    else:
        driver = Driver(SerialPort(source))
    with closing(driver):
        identity = driver.identity
        if identity.n != n:
            raise InputError(f"{source} was built for n = {identity.n}, not {n}")
        if load.core not in identity.cores:
            raise InputError(f"{source} has no {load.core.label} core, only {identity.cores.label}")
        if load.core is Core.DELAY and load.k > identity.delay_weight:
            raise InputError(
                f"the delay generator of {source} goes up to weight {identity.delay_weight}, not "
                f"{load.k}: build it with a greater {argument('delay_weight')}"
            )
        step = _STEP_BYTES // protocol.mask_bytes(n)
        for first in range(0, count, step):
            size = min(step, count - first)
            masks = driver.stream([load], size, first=first, period=period, upload=upload)
            if not first:
                spot_checks.check_stream(driver, load, masks[:16], upload)
            yield from as_integers(masks)
