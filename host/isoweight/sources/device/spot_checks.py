"""Compares samples of what a device says with the golden references."""

from collections.abc import Iterator
from itertools import count as forever
from itertools import islice

from isoweight.sources.device.chains import as_bytes
from isoweight.sources.device.driver import Chain, Driver, Masks, as_integers
from isoweight.sources.device.jobs import Load, Upload
from isoweight_models.array import array_tally, wirings
from isoweight_models.conditional import conditional_vectors
from isoweight_models.delay import delay_vectors
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core
from isoweight_models.shift import shift_vectors


def reference(n: int, load: Load, upload: Upload | None = None) -> Iterator[int]:
    """The endless stream that a core should give."""
    if load.core is Core.DELAY:
        return (mask for _ in forever() for mask in delay_vectors(n, load.k))
    if load.core is Core.CONDITIONAL:
        assert upload is not None
        return conditional_vectors(n, load.k, upload.words, load.seed)
    return shift_vectors(n, load.mask, load.seed, fast_mixing=load.core is Core.MIXING)


def check_stream(driver: Driver, load: Load, masks: Masks, upload: Upload | None = None) -> None:
    """`masks` should be the start of this load's stream."""
    expected = reference(driver.identity.n, load, upload)
    for position, (got, wanted) in enumerate(zip(as_integers(masks), expected, strict=False)):
        if got != wanted:
            raise driver.wrong(
                f"mask {position} of the {load.core.label} generator is {got:#x}, "
                f"but its reference gives {wanted:#x}"
            )


def check_count(driver: Driver, circuit: Circuit, load: Load, length: int) -> None:
    """Have the device count the fatal masks at the start of a stream."""
    wanted = sum(map(circuit.fails, islice(reference(circuit.inputs, load), length)))
    (got,) = driver.count(load, 1, length)
    if got != wanted:
        raise driver.wrong(f"it counted {got} fatal masks where the model has {wanted}")


def check_array(driver: Driver, circuit: Circuit, chain: Chain) -> None:
    """Compare a run of the array with its golden reference, to the bit."""
    identity, load = driver.identity, chain.load
    masks = list(islice(reference(identity.n, load), chain.clocks))
    if load.core is Core.DELAY:
        masks = [mask | load.mask for mask in masks if not mask & load.mask]
    lanes = wirings(identity.n, identity.lanes, identity.digest)
    lanes = lanes[: identity.n % len(lanes)] if chain.partial else lanes
    hits, hit_clocks, sample = array_tally(circuit.fails, lanes, masks, chain.keep, chain.offset)
    (got,) = driver.judge([chain])
    if got[:2] != (hits, hit_clocks):
        raise driver.wrong(
            f"its lanes found {got.hits} fatal masks in {got.hit_clocks} clocks, "
            f"but the references give {hits} in {hit_clocks}"
        )
    if got.sample != as_bytes(sample, identity.n):
        raise driver.wrong("its array kept other masks than the reference does")
