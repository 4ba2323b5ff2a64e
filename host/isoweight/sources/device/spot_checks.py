"""Compares samples of what a device says with the golden references."""

from collections.abc import Iterator, Sequence
from itertools import count as forever
from itertools import islice

from isoweight.sources.device.driver import Driver, LaneTally, Masks, as_integers
from isoweight.sources.device.link import Load, Upload
from isoweight_models import weigher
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


def check_lanes(
    driver: Driver, circuit: Circuit, loads: Sequence[Load], length: int, upload: Upload | None
) -> None:
    """Run a chain on each lane. Weights are compared to the bit, if there is a table for them."""
    tallies = driver.run_lanes(loads, length, upload=upload)
    for number, (load, got) in enumerate(zip(loads, tallies, strict=True)):
        fatal = list(filter(circuit.fails, islice(reference(circuit.inputs, load), length)))
        weight = got.weight
        if upload is not None:
            weight = sum(weigher.weight(upload.words, mask, load.seed) for mask in fatal)
        if got != (wanted := LaneTally(len(fatal), weight)):
            raise driver.wrong(
                f"lane {number % driver.identity.lanes} tallied {tuple(got)}, "
                f"but the references give {tuple(wanted)}"
            )
