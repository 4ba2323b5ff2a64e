"""The paper's characteristic tables: the truth table under each combination of distortions."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from isoweight.distortion.simulation import truth_table
from isoweight.distortion.transform import kronecker
from isoweight_models.errors import InputError
from isoweight_models.logic.netlist import KINDS, Netlist
from isoweight_models.support.messages import argument

MOST_CELLS = 1 << 21


@dataclass(frozen=True)
class CharacteristicTable:
    """The outputs under one combination of distortions.

    Attributes:
        code: A digit for each input: 0 intact, 1 stuck at 1, 2 stuck at 0, 3 inverted.
        probability: That of this combination.
        values: For each output, its value on each true vector from 00…0 to 11…1.
        numbers: The characteristic numbers: how many of each output's values are right.
        joint: How many vectors have every output right.
        right: The probability of those vectors.
    """

    code: str
    probability: float
    values: tuple[str, ...]
    numbers: tuple[int, ...]
    joint: int
    right: float


def characteristic_tables(circuit: Netlist) -> tuple[CharacteristicTable, ...]:
    """A table for each combination of the distortions that can occur.

    Args:
        circuit: What `load_circuit` returned.

    Returns:
        The tables. The first is the reference, with no distortion.

    Raises:
        InputError: The tables would have more than `MOST_CELLS` values in all.
    """
    signals = [signal for _, signal in circuit.inputs]
    n = len(signals)
    choices = [
        [(0, 1 - s.distorted)]
        + [(digit, getattr(s, kind)) for digit, kind in enumerate(KINDS, 1) if getattr(s, kind)]
        for s in signals
    ]
    if n > 21 or math.prod(map(len, choices)) * len(circuit.outputs) << n > MOST_CELLS:
        raise InputError(
            f"characteristic tables are for small circuits: with {n:,} inputs these would have "
            f"over {MOST_CELLS:,} values. The probabilities don't need them, so leave out "
            f"{argument('tables')}"
        )
    reference = np.unpackbits(truth_table(circuit), axis=1, count=1 << n)
    weights = kronecker([1 - signal.one, signal.one] for signal in signals)
    tables = []
    for variant in itertools.product(*choices):
        code = "".join(str(digit) for digit, _ in variant)
        ones, zeros, flipped = (
            sum(1 << i for i, digit in enumerate(reversed(code)) if digit == kind) for kind in "123"
        )
        values = reference[:, (np.arange(1 << n) & ~zeros | ones) ^ flipped]
        same = values == reference
        tables.append(
            CharacteristicTable(
                code=code,
                probability=math.prod(chance for _, chance in variant),
                values=tuple((row + ord("0")).tobytes().decode() for row in values),
                numbers=tuple(same.sum(axis=1).tolist()),
                joint=int(same.all(axis=0).sum()),
                right=float(weights @ same.all(axis=0)),
            )
        )
    return tuple(tables)
