"""The arguments that the generators accept, checked the same way in cores and references."""

from isoweight_models.errors import InputError

MAX_CELLS = 1024
SEED_BITS = 64


def check_whole(name: str, value: int, low: int, high: int | None = None) -> None:
    """Raises `InputError` unless `value` is an `int` from `low` to `high`."""
    whole = isinstance(value, int) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        span = f"of {low} or more" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def check_size(n: int, k: int | None = None) -> None:
    check_whole("n", n, 2, MAX_CELLS)
    if k is not None:
        check_whole("k", k, 0, n)


def check_seed(seed: int) -> None:
    check_whole("seed", seed, 0, 2**SEED_BITS - 1)
