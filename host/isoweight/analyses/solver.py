"""One system, prepared once, for the many probabilities that an analysis asks about."""

from __future__ import annotations

import copy
import hashlib
import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from isoweight.analyses.context import Context
from isoweight.core.problem import Problem
from isoweight.core.result import Basis, Figure, Finding, Progress
from isoweight.core.strata import Floats
from isoweight.estimators.routes import modules_of, solve_cheaply, solve_dearly
from isoweight.exact.exact import Decomposition
from isoweight_models.errors import InputError, ToolError
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

_FIRST_SHARE = 0.8
"""Of the time, for the figure that `estimate` would give."""


class Where(TypedDict, total=False):
    """Where an analysis samples, and whom it tells."""

    workers: int | None
    progress: Callable[[Progress], None] | None
    source: str | Sequence[str]
    on_chip: bool
    scheduler: str | None
    checkpoint: str | os.PathLike[str] | None


class Settings(Where, total=False):
    """The keywords that every analysis takes. They are those of `Solver`."""

    method: str
    rel_error: float
    confidence: float
    max_seconds: float
    seed: int


class Solver(Context):
    """Exact where every module is solved. Otherwise it bounds or samples what they leave.

    A device samples the whole system, as for `estimate`, unless it is only the `last_resort`.
    """

    last_resort = False

    @property
    def solved(self) -> bool:
        """Whether probabilities are to be found exactly."""
        return (self.last_resort or not self.supply.choice.device) and self.modules.solved

    def sibling(self, system: System) -> Solver:
        """A solver of another system, on the same clock and seeds."""
        other = copy.copy(self)
        other.system = system
        vars(other).pop("modules", None)
        return other

    @cached_property
    def modules(self) -> Decomposition:
        system, run = self.system, self.run
        modules = modules_of(run, system, system.circuit, self.method, self.pulse)
        if self.method == "sampled":
            return modules
        # Any probabilities will do, but the model's own suggest better orders for the sweeps.
        q, p = np.tile([[0.01], [0.99]], len(system.components))
        with suppress(InputError):
            q, p = map(np.array, system.tails())
        solve_cheaply(run, modules, q, p, self.method)
        if not modules.solved:
            solve_dearly(run, modules, q, p, self.method)
        self.refuse_sampling("the decision diagram is too large", unless=modules.solved)
        return modules

    def refuse_sampling(self, reason: str, unless: bool = False) -> None:
        if self.method == "exact" and not unless:
            raise ToolError(
                f"no exact answer: {reason}. Use {argument('method', 'auto')}, which then samples"
            )

    def finding(self, q: Floats, p: Floats | None = None, share: float = 1.0) -> Finding:
        """For one probability a component, in this share of the time that is left."""
        with self.sharing(share):
            return self.findings(q[:, None], None if p is None else p[:, None])[0]

    def unreliabilities(
        self,
        q: Floats,
        p: Floats | None = None,
        rel_error: float | None = None,
        confidence: float | None = None,
    ) -> list[Figure]:
        return [found.figure for found in self.findings(q, p, rel_error, confidence)]

    def findings(
        self,
        q: Floats,
        p: Floats | None = None,
        rel_error: float | None = None,
        confidence: float | None = None,
        first: int | None = None,
    ) -> list[Finding]:
        """For each column of `q`, whose rows are the components. `p` is 1 − q at full precision.

        The `first` column has the first call on the time, and the others share what it leaves.
        """
        p = 1 - q if p is None else p
        if self.solved:
            values = self.modules.unreliability(q, p, self.pulse).tolist()
            return [Finding.exactly("exact", x) for x in values]
        modules = None if self.supply.choice.device else self.modules
        aims = rel_error or self.rel_error, confidence or self.confidence
        columns = sorted(range(q.shape[1]), key=lambda j: j != first)
        found = {}
        for left, j in zip(range(len(columns), 0, -1), columns, strict=True):
            problem = Problem(self.system.circuit, tuple(q[:, j].tolist()), tuple(p[:, j].tolist()))
            share = max(1 / left, _FIRST_SHARE * (j == first))
            found[j] = self.estimated(
                problem, modules, *aims, share, j == first or len(columns) == 1
            )
        if self.system.circuit.monotone:
            _fill_in(found, q)
        return [found[j] for j in sorted(found)]

    def record(
        self,
        system: System,
        time: float | None,
        failed: tuple[str, ...],
        *,
        bounds: tuple[float, float],
        exact: bool,
        converged: bool,
    ) -> dict[str, Any]:
        """The fields of an `Outcome`. `system` is the one that was asked about."""
        if time not in (None, system.time) and not any(c.law.timed for c in system.components):
            self.run.notices.append(
                f"no probability in this model depends on time, so {argument('time')} changes "
                "nothing"
            )
        self.run.rest_on(Basis.EXACT if exact else Basis.BOUNDS)
        return {
            "model": system.name,
            "model_hash": model_hash(system),
            "components": len(system.components) - system.events - len(failed),
            "events": system.events,
            "failed": failed,
            "time": system.time if time is None else time,
            "measure": system.measure,
            "exact": exact,
            "bounds": bounds,
            "basis": self.run.basis,
            "source": self.supply.choice.name,
            "converged": converged,
            "interrupted": self.run.interrupted,
            "confidence": self.confidence,
            "samples": self.run.samples,
            "seed": self._goal.seed,
            "seconds": self.run.seconds,
            "notices": tuple(dict.fromkeys([*self.run.notices, *self.supply.notices])),
        }


def _fill_in(found: dict[int, Finding], q: Floats) -> None:
    """A column that got no value lies between those whose components are all better, and worse."""
    known = {j: x for j, x in found.items() if not math.isnan(x.figure.value)}
    for j in found.keys() - known.keys():
        lows = (x.interval[0] for k, x in known.items() if (q[:, k] <= q[:, j]).all())
        highs = (x.interval[1] for k, x in known.items() if (q[:, k] >= q[:, j]).all())
        low, high = max([found[j].interval[0], *lows]), min([found[j].interval[1], *highs])
        if low < high:
            found[j] = replace(found[j], unreliability=low, interval=(low, high))


def model_hash(system: System) -> str:
    """SHA-256 of the logic, and of the components' names and laws. The file's layout is no part."""
    digest = hashlib.sha256(system.circuit.digest)
    for component in system.components:
        law = getattr(component.law, "steps", component.law)
        digest.update(repr((component.name, law)).encode())
    return digest.hexdigest()
