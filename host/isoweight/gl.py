"""Build, amend, check and draw GL-models.

    >>> from isoweight import gl
    >>> model = gl.amend(gl.basic(2, "cpu[1..6]"), survives=[["cpu1", "cpu3", "cpu5"]])
    >>> system = gl.system(model, {"cpu[1..6]": {"q": 1e-3}})
    >>> gl.evaluate(system, "cpu1,cpu3,cpu5").works
    True

The names in `__all__` are the public API.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from isoweight.formats.expressions import parse_expression
from isoweight.formats.names import Ranges, checked
from isoweight.formats.toml.components import from_dictionaries
from isoweight.formats.units import hours
from isoweight.inspection.cuts import Cuts, cuts
from isoweight.inspection.description import describe
from isoweight.inspection.differences import Changes, Equivalence, changes, equivalent
from isoweight.inspection.drawing import draw
from isoweight.inspection.vector import Evaluation, evaluate
from isoweight_models.builders import amending, composite, cycles, gluing
from isoweight_models.builders import basic as basics
from isoweight_models.builders.colouring import chord_bounds, pair_bounds
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Expr, named
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.logic.structure import Structure
from isoweight_models.support.messages import listed, unknown
from isoweight_models.systems.lowering import lowered
from isoweight_models.systems.system import System

__all__ = [
    "Changes",
    "Cuts",
    "Equivalence",
    "Evaluation",
    "Expr",
    "GLModel",
    "amend",
    "basic",
    "changes",
    "chord_bounds",
    "consecutive",
    "cuts",
    "describe",
    "draw",
    "equivalent",
    "evaluate",
    "glue",
    "graph",
    "pair_bounds",
    "sliding_reserve",
    "system",
    "weighted",
]

Names = str | Iterable[str]
"""A name or a pattern such as "cpu[1..8]", or a list of them."""


def basic(tolerates: int, of: Names, form: str = "minimal-loss") -> GLModel:
    """K(m,n): a graph that stays connected while no more than so many of these have failed.

    Args:
        tolerates: m, the most failures that it survives.
        of: A pattern such as "cpu[1..8]", or a list of names.
        form: "minimal-loss", "cheapest", "canonical", "glued", "multi-level" or "ring".

    Returns:
        The graph.

    Raises:
        InputError: An argument is wrong, or the form would be too large.
    """
    return basics.basic(tolerates, _operands(of), form)


def graph(
    edges: Iterable[tuple[str, str, str | Expr]], terminals: Iterable[str] | None = None
) -> GLModel:
    """A graph from its edges.

    Args:
        edges: Each is two vertices and a function, which is true while the edge is there.
        terminals: The vertices that must stay connected. By default, all of them.

    Returns:
        The graph.

    Raises:
        InputError: A function does not parse, or a terminal is not a vertex.
    """
    written = tuple(Edge(str(u), str(v), _expression(function)) for u, v, function in edges)
    return GLModel(written, None if terminals is None else tuple(map(str, terminals)))


def glue(model: GLModel) -> GLModel:
    """Minimise a cycle: glue neighbouring edges `A | x` and `A | y` into `A | (x & y)`.

    Args:
        model: A single cycle. Gluing is always sound for a canonical one.

    Returns:
        The shorter cycle, proved equivalent.

    Raises:
        InputError: The model is not one cycle, or gluing would change its function.
    """
    cell, *others = cycles.cells(model, "gluing")
    if others:
        raise InputError("gluing takes a single cycle")
    result = GLModel(cycles.cycle(gluing.glued([model.functions[i] for i in cell.edges])))
    failed = equivalent(model, result).counterexample
    if failed is not None:
        raise InputError(f"gluing would change this model when just {listed(failed)} fail")
    return result


def amend(
    model: GLModel,
    *,
    survives: Iterable[Names] = (),
    fails: Iterable[Names] = (),
    by: str = "monotone",
) -> GLModel:
    """A non-basic system: the model, but it survives some sets of failures and fails on others.

    Args:
        model: The graph to amend.
        survives: Sets of failures that must not be fatal, each a list of names.
        fails: Sets of failures that must be fatal.
        by: With "monotone" it also survives the subsets of the first and fails on the supersets of
            the second. "exact" changes the listed vectors alone. "functions" and "chords" are
            cheaper, and may rescue others, which `changes` lists.

    Returns:
        The amended graph.

    Raises:
        InputError: A name is unknown, the sets contradict each other, or `by` cannot do it.
    """

    def patterns(sets: Iterable[Names]) -> list[amending.Pattern]:
        given = list(sets)
        if any(isinstance(names, str) for names in given):
            raise InputError('each pattern is a list of its own: [["a", "b"], ["c", "d"]]')
        return [amending.pattern(model, _names(names)) for names in given]

    return amending.amend(model, patterns(survives), patterns(fails), by)


def sliding_reserve(subsystems: Iterable[tuple[int, Names]], spares: Names) -> GLModel:
    """Subsystems that share some spares.

    Args:
        subsystems: For each, how many failures it tolerates, and its members.
        spares: The components that can stand in for any member.

    Returns:
        A graph that is connected while the spares make up every subsystem's excess of failures.

    Raises:
        InputError: An argument is wrong.
    """
    return composite.sliding_reserve(
        [(m, _operands(of)) for m, of in subsystems], _operands(spares)
    )


def weighted(demand: int, performances: Mapping[str, int]) -> Expr:
    """A threshold on the total performance of the components that work.

    Args:
        demand: The least total at which the system works.
        performances: Each name or pattern, with its performance.

    Returns:
        An expression that is true while the demand is met.

    Raises:
        InputError: An argument is wrong.
    """
    terms = [(x, weight) for names, weight in performances.items() for x in _operands(names)]
    return composite.weighted(demand, terms)


def consecutive(k: int, of: Names, *, circular: bool = False) -> Expr:
    """Consecutive-k-out-of-n.

    Args:
        k: How many neighbours must fail to bring the system down.
        of: A pattern such as "cpu[1..8]", or a list of names.
        circular: Whether the last is a neighbour of the first.

    Returns:
        An expression that is true unless k neighbours have failed.

    Raises:
        InputError: An argument is wrong.
    """
    return composite.consecutive(k, _operands(of), circular)


def system(
    works: str | Expr | GLModel,
    components: Mapping[str, Mapping[str, Any]],
    parts: Mapping[str, str | Expr | GLModel] | None = None,
    *,
    name: str = "model",
    time: float | str | None = None,
    common_cause: Mapping[str, Mapping[str, Any]] | None = None,
) -> System:
    """A system to estimate, inspect or save, from the same pieces as a model file.

    Args:
        works: When the system works. A graph given here gets the name "graph".
        components: Each name or pattern with its figures, under the model file's keys, as
            `{"cpu[1..8]": {"rate": "50 FIT", "coverage": 0.99}}`.
        parts: Named blocks and graphs. They may read each other, and share components.
        name: What results call the system.
        time: The mission time in hours, or with a unit.
        common_cause: Groups by name, as `{"cpus": {"of": "cpu[1..3]", "beta": 0.02}}`.

    Returns:
        The system.

    Raises:
        InputError: A name is unknown or defined twice, or a law is wrong.
    """
    defined = {checked(key): part for key, part in (parts or {}).items()}
    if isinstance(works, GLModel):
        if "graph" in defined:
            raise InputError("'graph' is defined twice")
        defined["graph"], works = works, named("graph")
    structure = Structure(
        _expression(works),
        {key: _expression(x) for key, x in defined.items() if not isinstance(x, GLModel)},
        {key: x for key, x in defined.items() if isinstance(x, GLModel)},
    )
    members, groups = from_dictionaries(components, common_cause or {})
    names = [member.name for member in members]
    known = dict.fromkeys([*names, *defined])
    for part in structure.walk(map(named, defined)):
        if part.name and part.name not in known:
            raise InputError(unknown("name", part.name, known))
    built = lowered(name, members, groups, structure)
    if time is None:
        return built
    built = replace(built, time=hours(time))
    built.probabilities()
    return built


def _expression(source: str | Expr) -> Expr:
    if not isinstance(source, str | Expr):
        raise InputError(f"an expression is text, not {type(source).__name__}")
    return parse_expression(source) if isinstance(source, str) else source


def _names(given: Names) -> list[str]:
    patterns = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError('give a pattern such as "cpu[1..8]", or a list of names')
    ranges = Ranges()
    return [name for pattern in patterns for name in ranges.expand(pattern)]


def _operands(given: Names) -> list[Expr]:
    return list(map(named, _names(given)))
