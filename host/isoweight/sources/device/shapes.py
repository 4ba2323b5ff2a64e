"""Which of a device's generators suit a problem, and in what shape of batch."""

import math
from collections.abc import Sequence

import numpy as np

from isoweight.core.batch import BatchShape, Generator
from isoweight.core.strata import Strata
from isoweight.sources.device.driver import window_masks
from isoweight_models import protocol
from isoweight_models.protocol import Core, Identity

_BATCH_SECONDS = 0.3
# Four masks circulate in the fast-mixing register, and neighbours share a little of their history.
_MIXING_MEMORY = 4


def weight_spread(q: Sequence[float]) -> float:
    """How many weighted uniform masks are worth one conditional draw, in a typical stratum.

    That is the mean square of the weights, at a few more failures than are usual.
    """
    strata = Strata(q)
    if strata.equal:
        return 1.0
    k = min(max(round(sum(q)) + 3, strata.fewest), strata.most, max(strata.n // 2, strata.fewest))
    sums = np.full((2, k - strata.fewest + 1), -np.inf)
    sums[:, 0] = 0.0
    for log_odds in strata.log_odds:
        sums[:, 1:] = np.logaddexp(sums[:, 1:], sums[:, :-1] + [[log_odds], [2 * log_odds]])
    return math.exp(min(math.log(strata.size(k)) + sums[1, -1] - 2 * sums[0, -1], 700.0))


def _slowdown(identity: Identity, on_chip: bool) -> float:
    if on_chip:
        return identity.n * identity.lanes if identity.weights else 1.0
    return 1.0 if identity.baud else 1 + identity.n / 8


def conditional_pays(identity: Identity, q: Sequence[float], on_chip: bool) -> bool:
    """Whether the conditional generator's better masks make up for its lower rate."""
    slowdown = _slowdown(identity, on_chip)
    return len(set(q)) > 1 and (slowdown == 1 or weight_spread(q) > slowdown)


def device_shapes(
    identity: Identity, *, equal: bool, on_chip: bool, conditional: bool
) -> dict[Generator, BatchShape]:
    n, width = identity.n, protocol.mask_bytes(identity.n)
    # Short, as a stratum needs dozens of chains, but long enough to be worth its request.
    length, shifted = 256 if n <= 32 else 512, window_masks(n)
    drawn = shifted * 8 // (n + 8)
    if identity.baud and on_chip:
        # A chain must outlast the next round's requests on the UART, with a quarter to spare.
        request = identity.lanes * (protocol.CHAIN.size + width) + protocol.REQUEST_OVERHEAD + 2
        length = math.ceil(1.25 * request * 10 / identity.baud * identity.clock_hz)
        shifted = identity.lanes * length * math.ceil(_BATCH_SECONDS * identity.clock_hz / length)
        drawn = int(_BATCH_SECONDS * identity.clock_hz / n)
    elif identity.baud:
        shifted = drawn = max(length, int(_BATCH_SECONDS * identity.baud / 10 / width))

    shapes = {}
    if identity.sampler and (equal or identity.weights or not on_chip):
        memory = _MIXING_MEMORY if identity.sampler is Core.MIXING else min(n, length)
        shapes[Generator.SHIFT] = BatchShape(shifted, length, memory)
    if conditional and Core.CONDITIONAL in identity.cores:
        shapes[Generator.CONDITIONAL] = BatchShape(
            drawn, price=max(1.0, _slowdown(identity, on_chip))
        )
    # The chip's weights are rounded, and an enumeration must be exact.
    if Core.DELAY in identity.cores and (equal or not on_chip):
        shapes[Generator.DELAY] = BatchShape(shifted)
    return shapes
