"""What a device's generators and lanes should give, by the golden references."""

from collections.abc import Iterator
from itertools import islice
from math import comb
from random import Random
from typing import NamedTuple

from isoweight_models.array import ArrayTally, array_tally, wirings
from isoweight_models.delay import delay_vectors
from isoweight_models.protocol import Core, Identity
from isoweight_models.shift import shift_vectors
from isoweight_sim.circuits import tangled_circuit


class Order(NamedTuple):
    """A stream of a shift or the delay generator, and how the lanes are to judge it."""

    core: Core
    k: int
    mask: int = 0
    seed: int = 0
    clocks: int = 1
    keep: int = 0
    offset: int = 0
    partial: bool = False

    def masks(self, n: int) -> Iterator[int]:
        if self.core is not Core.DELAY:
            yield from shift_vectors(n, self.mask, self.seed, fast_mixing=self.core is Core.MIXING)
        while True:
            yield from delay_vectors(n, self.k)

    def ends_period(self, n: int, count: int) -> bool:
        return self.core is Core.DELAY and count % comb(n, self.k) == 0

    def tally(self, identity: Identity) -> ArrayTally:
        n, masks = identity.n, list(islice(self.masks(identity.n), self.clocks))
        if self.core is Core.DELAY:
            masks = [x | self.mask for x in masks if not x & self.mask]
        lanes = wirings(n, identity.lanes, identity.digest)
        lanes = lanes[: n % len(lanes) or None] if self.partial else lanes
        return array_tally(tangled_circuit(n).fails, lanes, masks, self.keep, self.offset)


def any_order(
    random: Random, identity: Identity, core: Core, k: int, clocks: int = 1, keep: int = 0
) -> Order:
    """With any mask, seed and offset. The delay generator's mask is one cell to hold."""
    cells = random.sample(range(identity.n), 1 if core is Core.DELAY else k)
    k = min(k, identity.delay_weight) if core is Core.DELAY else k
    mask, seed, offset = sum(1 << x for x in cells), random.getrandbits(64), random.getrandbits(24)
    return Order(core, k, mask, seed, clocks, keep * identity.weights, offset)


def identity_of(parameters: dict[str, str]) -> Identity:
    return Identity.unpack(bytes.fromhex(parameters["identity"]))
