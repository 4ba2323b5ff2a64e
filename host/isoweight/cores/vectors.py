"""The generators' streams of fault masks, from the references or from a device."""

import random
from collections.abc import Iterator, Sequence
from itertools import count as forever

from isoweight_models.conditional import conditional_vectors, threshold_table
from isoweight_models.core_limits import check_seed, check_size, check_whole
from isoweight_models.delay import delay_vectors
from isoweight_models.errors import InputError
from isoweight_models.shift import shift_vectors

GENERATORS = ("shift", "delay", "conditional")


def vectors(
    generator: str,
    *,
    n: int,
    k: int,
    count: int | None = None,
    seed: int = 0,
    source: str = "model",
    fast_mixing: bool = False,
    probabilities: Sequence[float] | None = None,
) -> Iterator[int]:
    """Masks of `n` cells with `k` ones, as integers in which bit i is cell i.

    Args:
        generator: `"shift"`, `"delay"` or `"conditional"`.
        n: Cells in a mask, from 2 to 1024.
        k: Ones in a mask, from 0 to n.
        count: How many masks. By default `delay` gives one period, and the others never end.
        seed: From 0 to 2^64 − 1. For `shift` it also draws the first mask, uniformly.
        source: `"model"` for the golden reference, `"sim"` for the virtual board, or a device's
            port or URL. All give the same stream.
        fast_mixing: Chooses the shuffle variant of `shift`.
        probabilities: For `conditional`, each cell's failure probability. Equal by default.

    Returns:
        An iterator of the masks.

    Raises:
        InputError: An argument is out of range, or doesn't apply to the generator.
        DeviceError: The device can't be reached, or lacks the generator.
    """
    if generator not in GENERATORS:
        raise InputError(f"no generator is called {generator!r}; there are {', '.join(GENERATORS)}")
    check_size(n)
    check_whole("k", k, 0, n)
    check_seed(seed)
    if count is not None:
        check_whole("count", count, 0)
    if fast_mixing and generator != "shift":
        raise InputError("fast mixing applies only to the shift generator")
    if probabilities is not None and generator != "conditional":
        raise InputError("probabilities apply only to the conditional generator")

    mask = _starting_mask(n, k, seed)
    if generator == "conditional":
        probabilities = [0.5] * n if probabilities is None else list(probabilities)
        if len(probabilities) != n:
            raise InputError(f"{n} cells need {n} probabilities, not {len(probabilities)}")
        stream = conditional_vectors(n, k, threshold_table(probabilities, k), seed)
    elif generator == "shift":
        stream = shift_vectors(n, mask, seed, fast_mixing=fast_mixing)
    elif count is None:
        stream = delay_vectors(n, k)
    else:
        stream = (mask for _ in forever() for mask in delay_vectors(n, k))

    if source != "model":
        from isoweight.sources.device.vectors import device_vectors

        return device_vectors(
            source,
            "mixing" if fast_mixing else generator,
            n=n,
            k=k,
            count=count,
            seed=seed,
            mask=mask if generator == "shift" else None,
            probabilities=probabilities,
        )
    # Unlike `islice`, `range` takes a count of any size.
    return (
        stream if count is None else (mask for _, mask in zip(range(count), stream, strict=False))
    )


def _starting_mask(n: int, k: int, seed: int) -> int:
    # Of Python's random methods, only `random()` promises the same results in every version.
    draw = random.Random(seed).random
    return sum(1 << cell for cell in sorted(range(n), key=lambda _: draw())[:k])
