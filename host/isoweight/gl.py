"""Build, amend, check and draw GL-models.

    >>> from isoweight import gl
    >>> model = gl.amend(gl.basic(2, "cpu[1..6]"), survives=[["cpu1", "cpu3", "cpu5"]])
    >>> system = gl.system(model, {"cpu[1..6]": {"q": 1e-3}})
    >>> gl.evaluate(system, "cpu1,cpu3,cpu5").works
    True

The names in `__all__` are the public API.
"""

from isoweight.building import (
    amend,
    basic,
    consecutive,
    glue,
    graph,
    sliding_reserve,
    system,
    weighted,
)
from isoweight.inspection.cuts import Cuts, cuts
from isoweight.inspection.description import describe
from isoweight.inspection.differences import Changes, Equivalence, changes, equivalent
from isoweight.inspection.drawing import draw
from isoweight.inspection.vector import Evaluation, evaluate
from isoweight_models.builders.colouring import chord_bounds, pair_bounds
from isoweight_models.expression import Expr
from isoweight_models.glmodel import GLModel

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
