"""Which of a device's generators suit a problem, and in what shape of batch."""

import math
from collections.abc import Sequence

from isoweight.core.batch import BatchShape, Generator
from isoweight.core.strata import Strata
from isoweight.sources.device.driver import window_masks
from isoweight.sources.device.link import REPLY_OVERHEAD
from isoweight_models import protocol
from isoweight_models.protocol import Core, Identity

_BATCH_SECONDS = 0.3
# The array stands idle between batches, for the bridge's delay and the host's work.
_ARRAY_SECONDS = 1.0
# By default, a USB bridge holds a short reply back for this long.
_BRIDGE_SECONDS = 0.016
_LONGEST_CHAIN = 2**protocol.SAMPLED_BITS
_CPU_RATE = 5e8
# Four masks circulate in the fast-mixing register, and neighbours share a little of their history.
_MIXING_MEMORY = 4


def weight_spread(q: Sequence[float]) -> float:
    """How many weighted uniform masks are worth one conditional draw, in a typical stratum.

    That is the mean square of the weights, at a few more failures than are usual.
    """
    strata = Strata(q)
    k = min(max(round(sum(q)) + 3, strata.fewest), strata.most, max(strata.n // 2, strata.fewest))
    return strata.mean_square_weight(k)


def conditional_pays(identity: Identity, q: Sequence[float], on_chip: bool) -> bool:
    """Whether the conditional generator's better masks may make up for its lower rate.

    On the chip that differs too much between strata to be settled here.
    """
    slowdown = _slowdown(identity, on_chip)
    return len(set(q)) > 1 and (on_chip or slowdown == 1 or weight_spread(q) > slowdown)


def sample_size(identity: Identity) -> int:
    """The most source masks to keep of a chain: the array waits unless its reply can be queued."""
    room = protocol.send_queue_bytes(identity.n) - 2 * protocol.TALLY_BYTES - REPLY_OVERHEAD
    most = min(protocol.MAX_KEEP, room // protocol.mask_bytes(identity.n))
    return most - 1 | 1


def most_counted(identity: Identity, on_chip: bool) -> int:
    """The greatest weight up to which the device can enumerate every stratum, or -1."""
    if Core.DELAY not in identity.cores:
        return -1
    if not on_chip or identity.version == 1:
        return identity.delay_weight
    n, k = identity.n, 1
    while k <= min(identity.delay_weight, n - 1) and math.comb(n, k) <= 2**protocol.STEP_BITS:
        k += 1
    return k


def device_shapes(
    identity: Identity, *, equal: bool, on_chip: bool, conditional: bool
) -> dict[Generator, BatchShape]:
    """`RANKED`, if it is needed, is left to the caller."""
    n, shapes = identity.n, {}
    shift = _shift_shape(identity, on_chip)
    if identity.sampler and (equal or identity.weights or not on_chip):
        shapes[Generator.SHIFT] = shift
    if conditional and Core.CONDITIONAL in identity.cores:
        drawn = window_masks(n) * 8 // (n + 8)
        if identity.baud:
            drawn = int(_BATCH_SECONDS * identity.clock_hz / n) if on_chip else shift.batch_size
        shapes[Generator.CONDITIONAL] = BatchShape(drawn, price=_slowdown(identity, on_chip))
    # An enumeration must be exact, and the chip gives only a sample to weigh, or rounded weights.
    if Core.DELAY in identity.cores and (equal or not on_chip):
        most, price = most_counted(identity, on_chip), 1.0
        if on_chip and identity.version > 1:
            # Of the masks that the lanes judge in the passes, one in so many is new.
            k = min(most, n // 2)
            price = identity.lanes * -(-n // identity.lanes) * k / (n - k + 1)
        shapes[Generator.DELAY] = BatchShape(
            shift.batch_size, price=price, most_failures=most if most < n else None
        )
    return shapes


def counting_price(identity: Identity, on_chip: bool) -> float:
    """The time that the CPU takes to enumerate a mask, over the device's to sample one."""
    return max(1.0, on_chip * identity.lanes * identity.lane_hz / _CPU_RATE)


def _slowdown(identity: Identity, on_chip: bool) -> float:
    """A conditional mask's time, over a uniform one's."""
    if not on_chip:
        return 1.0 if identity.baud else 1 + identity.n / 8
    if not identity.weights:
        return 1.0
    ratio = identity.lane_hz / identity.clock_hz if identity.clock_hz else 1.0
    return identity.n * identity.lanes * ratio


def _shift_shape(identity: Identity, on_chip: bool) -> BatchShape:
    n, lanes, width = identity.n, identity.lanes, protocol.mask_bytes(identity.n)
    # Short, as a stratum needs dozens of chains, but long enough to be worth its request.
    clocks, grain, size = 256 if n <= 32 else 512, 1, window_masks(n)
    if on_chip and identity.version > 1:
        grain, size = lanes, lanes * size // 2
        if identity.baud:
            clocks = min(math.ceil(_chain_seconds(identity) * identity.lane_hz), _LONGEST_CHAIN)
            size = lanes * clocks * math.ceil(_ARRAY_SECONDS * identity.lane_hz / clocks)
    elif on_chip and identity.baud:
        # A chain must outlast the next round's requests on the UART, and a queueful the bridge.
        request = lanes * (protocol.CHAIN.size + width) + protocol.REQUEST_OVERHEAD
        clocks = math.ceil(_seconds_to_cover(identity, request, 0) * identity.clock_hz)
        size = lanes * clocks * math.ceil(_BATCH_SECONDS * identity.clock_hz / clocks)
    elif identity.baud:
        size = max(clocks, int(_BATCH_SECONDS * identity.baud / 10 / width))
    memory = _MIXING_MEMORY if identity.sampler is Core.MIXING else min(n, clocks)
    return BatchShape(size, clocks * grain, memory, grain)


def _chain_seconds(identity: Identity) -> float:
    width = protocol.mask_bytes(identity.n)
    request = protocol.JUDGE.size + width + protocol.REQUEST_OVERHEAD
    reply = 2 * protocol.TALLY_BYTES + REPLY_OVERHEAD
    reply += sample_size(identity) * width * identity.weights
    return _seconds_to_cover(identity, request, reply)


def _seconds_to_cover(identity: Identity, request: int, reply: int) -> float:
    """How long a request must run for the device never to wait, for the UART or for the bridge."""
    queued = max(1, identity.queue_bytes // request - 1)
    on_the_wire = 1.25 * (max(request, reply) + 2) * 10 / identity.baud
    return max(on_the_wire, 2 * _BRIDGE_SECONDS / queued)
