"""What the distortion analysis returns."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

from isoweight.core.display import Displayed, Record, record
from isoweight.distortion.tables import CharacteristicTable

FORMAT = 1


@dataclass(frozen=True)
class Correctness:
    """How likely one output is to be right, or all of them together.

    Attributes:
        wrong: The probability that it is wrong.
        interval: The interval of `wrong`.
        method: "transform", "diagram" or "sampled".
        inputs: How many inputs are wired to it.
        log_intact: The logarithm of the probability that none of those is distorted.
    """

    wrong: float
    interval: tuple[float, float]
    method: str
    inputs: int
    log_intact: float

    @property
    def right(self) -> float:
        return 1 - self.wrong

    @property
    def exact(self) -> bool:
        return self.method != "sampled"

    @property
    def intact(self) -> float:
        return math.exp(self.log_intact)

    @property
    def gain(self) -> float:
        """The paper's D: `right` over `intact`, less 1. It is infinite if `intact` is 0."""
        return self._gain(self.wrong)

    @property
    def gain_interval(self) -> tuple[float, float]:
        return self._gain(self.interval[1]), self._gain(self.interval[0])

    def _gain(self, wrong: float) -> float:
        if not self.intact:
            return math.inf
        if self.intact < 0.5:
            return max(0.0, (1 - wrong) / self.intact - 1)
        return max(0.0, -math.expm1(self.log_intact) - wrong) / self.intact

    def fields(self) -> dict[str, Any]:
        def finite(gain: float) -> float | None:
            return gain if math.isfinite(gain) else None

        names = ("right", "wrong", "interval", "exact", "method", "inputs", "intact")
        gains = {"gain": finite(self.gain), "gain_interval": list(map(finite, self.gain_interval))}
        return {name: getattr(self, name) for name in names} | gains


@dataclass(frozen=True, kw_only=True)
class Distortion(Displayed, view="isoweight.distortion.presentation"):
    """The result of `analyse`.

    Attributes:
        circuit: The circuit's name.
        inputs: Its inputs' names.
        gates: How many gates its outputs need.
        joint: For every output at once.
        product: The paper's estimate of `joint`, which takes the outputs to be independent.
        outputs: For each output, by name.
        converged: Whether the precision asked for was reached.
        confidence: That of each interval.
        samples: How many were drawn.
        seed: Their seed.
        seconds: The time taken.
        tables: The characteristic tables, if they were asked for.
        notices: What was assumed or passed over.
    """

    circuit: str
    inputs: tuple[str, ...]
    gates: int
    joint: Correctness
    product: Correctness
    outputs: dict[str, Correctness]
    converged: bool
    confidence: float
    samples: int
    seed: int
    seconds: float
    tables: tuple[CharacteristicTable, ...] = ()
    notices: tuple[str, ...] = ()

    @property
    def exact(self) -> bool:
        return self.joint.exact and self.product.exact

    def to_json(self) -> str:
        """The object that `isoweight distortion --json` prints."""
        plain = ("exact", "converged", "confidence", "samples", "seed", "seconds", "notices")
        found = {
            "format": FORMAT,
            "circuit": self.circuit,
            "inputs": self.inputs,
            "gates": self.gates,
            "joint": self.joint.fields(),
            "product": self.product.fields(),
            "outputs": [{"name": name} | output.fields() for name, output in self.outputs.items()],
            **{name: getattr(self, name) for name in plain},
            "tables": list(map(asdict, self.tables)),
        }
        return json.dumps(found, indent=2, allow_nan=False)

    def _tables(self) -> dict[str, list[Record]]:
        rows = [
            {"output": name, **record(found), "right": found.right, "gain": found.gain}
            for name, found in self.outputs.items()
        ]
        return {"outputs": rows, **super()._tables()}
