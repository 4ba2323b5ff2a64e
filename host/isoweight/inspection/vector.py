"""What one fault mask does to a system, and why."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from isoweight.core.display import Displayed
from isoweight.formats.known_states import failed_names
from isoweight_models.logic.evaluation import values
from isoweight_models.logic.expression import Expr, Kind, named
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.systems.system import System

T = TypeVar("T")


@dataclass(frozen=True)
class GraphState:
    """`lost` numbers the edges from 1. `pieces` are the vertices that hang together."""

    name: str
    works: bool
    lost: tuple[int, ...]
    pieces: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Evaluation(Displayed):
    """What one set of failures does.

    Attributes:
        works: Whether the system works.
        failed: The components that have failed.
        cause: A part of `failed` that is fatal, and would not be with any one of it repaired. None
            if the system works.
        down: The blocks and graphs that are false.
        graphs: Each graph's lost edges, and the pieces that it falls into.
        if_covered: The failed components with imperfect coverage. The system works only if each
            of these failures was covered.
    """

    works: bool
    failed: tuple[str, ...]
    cause: tuple[str, ...] | None
    down: tuple[str, ...]
    graphs: tuple[GraphState, ...]
    if_covered: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def evaluate(
    system: System, failed: str | Iterable[str] = (), *, mask: str | None = None
) -> Evaluation:
    """Evaluate one vector.

    Args:
        system: The system.
        failed: The names or patterns of the components that have failed.
        mask: In place of `failed`, a 0 or a 1 for each component, with 1 for failed.

    Returns:
        Whether it works, and if not, why.

    Raises:
        InputError: A name is unknown, or the mask has the wrong length.
    """
    names = failed_names(system, failed, mask)
    bit = {component.name: i for i, component in enumerate(system.components)}

    def fatal(some: Sequence[str]) -> bool:
        return system.circuit.fails(sum(1 << bit[name] for name in some))

    down, graphs = [], []
    if (structure := system.structure) is not None:
        true = values(structure, [structure.works], [names])
        for part in (part for part in true if part.kind is Kind.NAME and part.name not in bit):
            if not true[part]:
                down.append(part.name)
            if part.name in structure.graphs:
                graphs.append(_state(part.name, structure.graphs[part.name], true))
    cause = tuple(shrunk(names, fatal)) if fatal(names) else None
    exposed = {event.beside for event in system.design.events.values()} if system.design else ()
    doubtful = tuple(x for x in names if x in exposed and cause is None)
    return Evaluation(cause is None, tuple(names), cause, tuple(down), tuple(graphs), doubtful)


def graph_state(system: System, name: str, failed: Sequence[str]) -> GraphState:
    """The state of one of the system's graphs, whether the system depends on it or not."""
    assert system.structure is not None
    true = values(system.structure, [named(name)], [failed])
    return _state(name, system.structure.graphs[name], true)


def _state(name: str, graph: GLModel, true: dict[Expr, int]) -> GraphState:
    live = [true[function] for function in graph.functions]
    lost = tuple(number for number, alive in enumerate(live, 1) if not alive)
    return GraphState(name, graph.works(live), lost, tuple(map(tuple, graph.pieces(live))))


def shrunk(items: Sequence[T], holds: Callable[[Sequence[T]], bool]) -> list[T]:
    """Drop items, many at a time at first, until `holds` would be false without any one more."""
    kept, step = list(items), max(1, len(items) // 2)
    while True:
        before = len(kept)
        for start in reversed(range(0, before, step)):
            if holds(fewer := kept[:start] + kept[start + step :]):
                kept = fewer
        if step == 1 and len(kept) == before:
            return kept
        step = max(1, step // 2)
