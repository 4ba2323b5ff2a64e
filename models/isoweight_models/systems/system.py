"""A system: components with failure laws, and the circuit that says when it is down."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law, tails
from isoweight_models.logic.circuit import Circuit
from isoweight_models.logic.structure import Structure
from isoweight_models.support.messages import argument
from isoweight_models.systems.design import Design


@dataclass(frozen=True)
class Component:
    name: str
    law: Law


@dataclass(frozen=True)
class System:
    """Component i is input i of the circuit. Components fail independently.

    Attributes:
        name: What results call the system.
        components: Each one's name and failure law.
        circuit: True for the fault masks that bring the system down.
        time: The model's own mission time in hours.
        notices: What its reader wants the user to know, such as an approximation that it made.
        structure: The named blocks and graphs that the circuit was lowered from.
        survives: A proved bound: no set of that many failures, or fewer, brings the system down.
        design: The components as their user stated them, if any has coverage, standby, repair or
            a common cause. Uncovered failures and common causes are then further `components`.
        notation: "model file", "fault tree" or "network", if it was read as one of these.
        labels: What a fault tree's file says of its gates and events, by name.
        files: Each file that it was read from, with the SHA-256 of its bytes.
    """

    name: str
    components: tuple[Component, ...] = field(repr=False)
    circuit: Circuit
    time: float | None = None
    notices: tuple[str, ...] = ()
    structure: Structure | None = field(default=None, compare=False, repr=False)
    survives: int | None = None
    design: Design | None = field(default=None, compare=False, repr=False)
    notation: str = field(default="", compare=False, repr=False)
    labels: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    files: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if len(self.components) != self.circuit.inputs:
            raise InputError(
                f"{len(self.components)} components for a circuit of {self.circuit.inputs} inputs"
            )

    @property
    def events(self) -> int:
        """How many of `components` are not the user's, but uncovered failures and common causes."""
        return sum(x.name in self.design.events for x in self.components) if self.design else 0

    @property
    def repaired(self) -> bool:
        """Whether any component can come back up. The risk is then an unavailability."""
        return any(getattr(component.law, "repaired", False) for component in self.components)

    @property
    def measure(self) -> str:
        """What the probability of its being down is called."""
        return "unavailability" if self.repaired else "unreliability"

    def probabilities(self, time: float | None = None) -> tuple[float, ...]:
        """Each component's probability of being down after `time` hours."""
        hours = self._hours(time)
        return tuple(component.law.probability(hours) for component in self.components)

    def tails(self, time: float | None = None) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The `probabilities`, and those of being up, each at full precision."""
        hours = self._hours(time)
        pairs = [tails(component.law, hours) for component in self.components]
        return tuple(q for q, _ in pairs), tuple(p for _, p in pairs)

    def _hours(self, time: float | None) -> float:
        hours = self.time if time is None else time
        if hours is None:
            timed = next((c.name for c in self.components if c.law.timed), None)
            if timed is not None:
                raise InputError(
                    f"component {timed!r} fails over time, so a mission time is needed: "
                    f"give {argument('time')}, or `time` in the model"
                )
            hours = 0.0
        if not 0 <= hours < math.inf:
            raise InputError(f"the mission time must be finite and not negative, not {hours}")
        return hours
