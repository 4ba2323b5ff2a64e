"""What a loaded system is made of, without estimating anything."""

from dataclasses import asdict, dataclass
from typing import Any

from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System


@dataclass(frozen=True)
class Summary:
    """`q_range` is the least and greatest probability of a component's being down at `time`.

    It is None if there is no component, or no mission time for the `timed` ones. `monotone` is
    true if the wiring shows that a failure never helps. `survives` is as in `System`.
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
    """Summarise a system, and raise `InputError` if a law has no valid value at the time."""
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
