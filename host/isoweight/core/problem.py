"""A system at one mission time: a circuit, and a probability for each input."""

import hashlib
import struct
from dataclasses import dataclass, field
from functools import cached_property

from isoweight_models.logic.circuit import Circuit, working


@dataclass(frozen=True)
class Problem:
    """`p` is each input's 1 − q at full precision. Left out, it is found by subtraction."""

    circuit: Circuit
    q: tuple[float, ...] = field(repr=False)
    p: tuple[float, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not self.p:
            object.__setattr__(self, "p", tuple(1.0 - q for q in self.q))

    @property
    def n(self) -> int:
        return self.circuit.inputs

    @cached_property
    def overlooked(self) -> float:
        """The most risk that sampling can miss, by taking a q that was rounded to 1 as certain."""
        rounded = [i for i, (q, p) in enumerate(zip(self.q, self.p, strict=True)) if q == 1 and p]
        return sum(self.p[i] for i in rounded if working(i) in self.circuit.harmful)

    @cached_property
    def digest(self) -> str:
        """Identifies the structure and the probabilities together."""
        numbers = struct.pack(f"<{self.n}d", *self.q)
        return hashlib.sha256(self.circuit.digest + numbers).hexdigest()
