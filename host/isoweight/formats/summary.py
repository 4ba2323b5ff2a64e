"""What a loaded system is made of, without estimating anything."""

from dataclasses import asdict, dataclass
from typing import Any

from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System


@dataclass(frozen=True)
class Summary:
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
    timed = sum(component.law.timed for component in system.components)
    notices = list(system.notices)
    q: tuple[float, ...] = ()
    if timed and hours is None:
        notices.append(f"components fail over time, so an estimate will need {argument('time')}")
    else:
        q = system.probabilities(hours)
    if system.circuit.fails(0):
        notices.append("the system is down when no component has failed")
    elif system.circuit.output <= 1:
        notices.append("no failure can bring the system down")
    return Summary(
        name=system.name,
        components=len(system.components),
        timed=timed,
        blocks=len(system.structure.blocks) if system.structure else 0,
        graphs=len(system.structure.graphs) if system.structure else 0,
        gates=len(system.circuit.gates),
        monotone=system.circuit.monotone,
        survives=system.survives,
        time=hours,
        q_range=(min(q), max(q)) if q else None,
        notices=tuple(notices),
    )
