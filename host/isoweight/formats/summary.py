"""What a loaded system is made of, without estimating anything."""

from dataclasses import asdict, dataclass
from typing import Any

from isoweight.core.display import Displayed
from isoweight.formats.plausibility import reviewed_at
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System


@dataclass(frozen=True)
class Summary(Displayed):
    """What a system is made of.

    Attributes:
        name: The system's name.
        components: How many components it has.
        timed: How many of them have a probability that depends on time.
        blocks: How many named expressions it has.
        graphs: How many GL-models it has.
        gates: The size of the circuit that it lowers to.
        monotone: Whether the wiring shows that a failure never helps.
        survives: As in `System`.
        time: The mission time in hours.
        q_range: The least and greatest probability of a component's being down at `time`. None if
            there is no component, or no mission time for the timed ones.
        notices: What was assumed or passed over, and what looks wrong.
        events: The uncovered failures and common causes that its components can have.
        repaired: Whether any component is repaired, so that the risk is an unavailability.
    """

    name: str
    components: int
    timed: int
    blocks: int
    graphs: int
    gates: int
    monotone: bool
    survives: int | None
    time: float | None
    q_range: tuple[float, float] | None
    notices: tuple[str, ...]
    events: int = 0
    repaired: bool = False

    def as_dict(self) -> dict[str, Any]:
        """The object that `isoweight check --json` prints."""
        return {"format": 1, **asdict(self)}


def check(system: System, time: float | None = None) -> Summary:
    """Summarise a system without estimating anything.

    Args:
        system: What `load` returned.
        time: The mission time, in place of the system's own.

    Returns:
        Its sizes, the range of its probabilities, and notices.

    Raises:
        InputError: A law has no valid value at that time.
    """
    hours = system.time if time is None else time
    events = system.design.events if system.design else {}
    own = [component for component in system.components if component.name not in events]
    timed = sum(component.law.timed for component in own)
    notices = list((system if time is None else reviewed_at(system, time)).notices)
    q: tuple[float, ...] = ()
    if timed and hours is None:
        notices.append(f"components fail over time, so an estimate will need {argument('time')}")
    else:
        q = system.probabilities(hours)
        if system.design is not None:
            q = tuple(part.whole().probability(hours or 0) for part in system.design.parts)
    if system.circuit.fails(0):
        notices.append("the system is down when no component has failed")
    elif system.circuit.output <= 1:
        notices.append("no failure can bring the system down")
    return Summary(
        name=system.name,
        components=len(own),
        timed=timed,
        blocks=len(system.structure.blocks) if system.structure else 0,
        graphs=len(system.structure.graphs) if system.structure else 0,
        gates=len(system.circuit.gates),
        monotone=system.circuit.monotone,
        survives=system.survives,
        time=hours,
        q_range=(min(q), max(q)) if q else None,
        notices=tuple(notices),
        events=system.events,
        repaired=system.repaired,
    )
