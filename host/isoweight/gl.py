"""Build, amend, check and draw GL-models.

    >>> from isoweight import gl
    >>> model = gl.amend(gl.basic(2, "cpu[1..6]"), survives=[["cpu1", "cpu3", "cpu5"]])
    >>> system = gl.system(model, {"cpu[1..6]": {"q": 1e-3}})
    >>> gl.evaluate(system, "cpu1,cpu3,cpu5").works
    True

The names in `__all__` are the public API.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from isoweight.formats.expressions import parse_expression
from isoweight.formats.names import Ranges, checked
from isoweight.formats.quantities import QUANTITIES, decimal, law_from
from isoweight.inspection.cuts import Cuts, cuts
from isoweight.inspection.description import describe
from isoweight.inspection.differences import Changes, Equivalence, changes, equivalent
from isoweight.inspection.drawing import draw
from isoweight.inspection.vector import Evaluation, evaluate
from isoweight_models.builders import amending, composite, cycles, gluing
from isoweight_models.builders import basic as basics
from isoweight_models.builders.checks import within
from isoweight_models.builders.colouring import chord_bounds, pair_bounds
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law, Weibull
from isoweight_models.logic.expression import Expr, named
from isoweight_models.logic.glmodel import Edge, GLModel
from isoweight_models.logic.structure import Structure
from isoweight_models.support import limits
from isoweight_models.support.messages import listed, quoted, unknown
from isoweight_models.systems.system import Component, System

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

    `form` is "minimal-loss", "cheapest", "canonical", "glued", "multi-level" or "ring".
    """
    return basics.basic(tolerates, _operands(of), form)


def graph(
    edges: Iterable[tuple[str, str, str | Expr]], terminals: Iterable[str] | None = None
) -> GLModel:
    """A graph from its edges, each two vertices and a function."""
    written = tuple(Edge(str(u), str(v), _expression(function)) for u, v, function in edges)
    return GLModel(written, None if terminals is None else tuple(map(str, terminals)))


def glue(model: GLModel) -> GLModel:
    """Minimise a cycle: glue neighbouring edges `A | x` and `A | y` into `A | (x & y)`.

    That is always sound for a canonical model. The result is proved equivalent, or refused.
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
    """A non-basic system: the model, but it `survives` some sets of failures and `fails` on others.

    With `by="monotone"` it also survives their subsets and fails on their supersets. "exact"
    changes the listed vectors alone. "functions" and "chords" are cheaper, and may rescue others,
    which `changes` lists.
    """

    def patterns(sets: Iterable[Names]) -> list[amending.Pattern]:
        given = list(sets)
        if any(isinstance(names, str) for names in given):
            raise InputError('each pattern is a list of its own: [["a", "b"], ["c", "d"]]')
        return [amending.pattern(model, _names(names)) for names in given]

    return amending.amend(model, patterns(survives), patterns(fails), by)


def sliding_reserve(subsystems: Iterable[tuple[int, Names]], spares: Names) -> GLModel:
    """Subsystems, each the failures that it tolerates and its members, that share some spares."""
    return composite.sliding_reserve(
        [(m, _operands(of)) for m, of in subsystems], _operands(spares)
    )


def weighted(demand: int, performances: Mapping[str, int]) -> Expr:
    """True while the performances of those that work add up to the demand. Keys may be patterns."""
    terms = [(x, weight) for names, weight in performances.items() for x in _operands(names)]
    return composite.weighted(demand, terms)


def consecutive(k: int, of: Names, *, circular: bool = False) -> Expr:
    """Consecutive-k-out-of-n: true unless k neighbours in the line, or the circle, have failed."""
    return composite.consecutive(k, _operands(of), circular)


def system(
    works: str | Expr | GLModel,
    components: Mapping[str, Mapping[str, Any]],
    parts: Mapping[str, str | Expr | GLModel] | None = None,
    *,
    name: str = "model",
    time: float | None = None,
) -> System:
    """A system to estimate, inspect or save, from the same pieces as a model file.

    Args:
        works: When the system works. A graph given here gets the name "graph".
        components: Each name or pattern with its law, as `{"cpu[1..8]": {"rate": 2e-6}}`.
        parts: Named blocks and graphs. They may read each other, and share components.
        time: The mission time in hours.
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
    ranges, members = Ranges(), []
    for pattern, figures in components.items():
        law = _law(pattern, figures)
        members += [Component(member, law) for member in ranges.expand(pattern)]
    within("the number of components", len(members), limits.COMPONENTS)
    names = [member.name for member in members]
    known = dict.fromkeys([*names, *defined])
    for part in structure.walk(map(named, defined)):
        if part.name and part.name not in known:
            raise InputError(unknown("name", part.name, known))
    built = System(name, tuple(members), structure.lower(names), time, structure=structure)
    if time is not None:
        built.probabilities()
    return built


def _law(pattern: str, figures: Mapping[str, Any]) -> Law:
    if not isinstance(figures, Mapping) or len(figures) != 1:
        raise InputError(f'{quoted(pattern)} needs one failure law, such as {{"q": 1e-3}}')
    ((key, figure),) = figures.items()
    if key in QUANTITIES:
        return law_from(key, decimal(str(figure)))
    if key != "weibull":
        raise InputError(unknown("law", key, (*QUANTITIES, "weibull")))
    if not isinstance(figure, Mapping) or figure.keys() != {"shape", "scale"}:
        raise InputError("a Weibull law has a shape and a scale")
    return Weibull(*(float(decimal(str(figure[x]))) for x in ("shape", "scale")))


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
