"""A designer's questions beyond one probability, and the report that answers them.

    from isoweight import load, study
    system = load("examples/ship-control.toml")
    study.importance(system).measures[0].name
    study.mission(system, target=1e-6).longest

Every analysis also takes `method`, `rel_error`, `confidence`, `max_seconds`, `seed`, `workers`,
`progress`, `source`, `on_chip`, `scheduler` and `checkpoint`, as `estimate` does. The names in
`__all__` are the public API.
"""

from isoweight.analyses.budget import Budget, budget
from isoweight.analyses.importance import Importance, importance
from isoweight.analyses.mission import Mission, mission
from isoweight.analyses.reserves import Reserves, reserves
from isoweight.analyses.safety import Safety, dangerous_system, read_vectors, safety
from isoweight.analyses.what_if import WhatIf, what_if
from isoweight.core.result import Figure
from isoweight.presentation.reporting import report

__all__ = [
    "Budget",
    "Figure",
    "Importance",
    "Mission",
    "Reserves",
    "Safety",
    "WhatIf",
    "budget",
    "dangerous_system",
    "importance",
    "mission",
    "read_vectors",
    "report",
    "reserves",
    "safety",
    "what_if",
]
