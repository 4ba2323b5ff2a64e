"""Variance ratios: how many successive outputs are worth one independent draw.

The ratio is the variance of a chain's mean score, times its length, over the variance of one
score. Chains come from the golden references, each from a uniform mask and its own seed.
"""

import random
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from isoweight_models.shift import shift_vectors
from isoweight_models.uniform import uniform_values

WEIGHT = 4
Scores = NDArray[np.float64]


def _ratios(chains: Iterator[dict[str, Scores]]) -> dict[str, float]:
    """Each chain gives arrays of one row a clock. Of several columns, the worst is reported."""
    means: dict[str, list[Scores]] = {}
    squares: dict[str, list[Scores]] = {}
    for chain in chains:
        for name, scores in chain.items():
            length = len(scores)
            means.setdefault(name, []).append(scores.mean(axis=0))
            squares.setdefault(name, []).append(np.square(scores, dtype=float).mean(axis=0))
    ratios = {}
    for name, chain_means in means.items():
        single = np.mean(squares[name], axis=0) - np.mean(chain_means, axis=0) ** 2
        ratios[name] = float(np.max(length * np.var(chain_means, axis=0, ddof=1) / single))
    return ratios


def _scores(n: int, masks: Iterator[int]) -> dict[str, Scores]:
    size = -(-n // 8)
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    cells = np.unpackbits(packed.reshape(-1, size), axis=1, count=n, bitorder="little")
    return {
        "neighbours": (cells & np.roll(cells, 1, axis=1)).any(axis=1),
        "three in a half": cells[:, : n // 2].sum(axis=1) >= 3,
        "two in a quarter": cells[:, -(n // 4) :].sum(axis=1) >= 2,
        "unequal odds": np.exp(cells @ np.linspace(0, np.log(10), n)),
        "worst cell": cells,
    }


def shift_ratios(n: int, fast_mixing: bool) -> dict[str, float]:
    """Two-ring chains are long against their memory; fast ones as short as a host's."""
    chains, length = (2000, 256) if fast_mixing else (300, 4096)
    draw = random.Random(n)

    def chain() -> dict[str, Scores]:
        mask = sum(1 << cell for cell in draw.sample(range(n), WEIGHT))
        masks = shift_vectors(n, mask, draw.getrandbits(64), fast_mixing=fast_mixing)
        return _scores(n, islice(masks, length))

    return _ratios(chain() for _ in range(chains))


def uniform_ratios(n: int) -> dict[str, float]:
    return _ratios(
        {"value": np.fromiter(islice(uniform_values(n, seed), 256), float)} for seed in range(2000)
    )
