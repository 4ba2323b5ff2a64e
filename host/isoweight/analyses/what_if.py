"""`what_if`: one estimate for each model and each combination of settings."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from isoweight.core.display import Displayed, Record
from isoweight.core.result import Figure, Interrupted, Progress, Result, SourceFailed
from isoweight.estimators.estimate import estimate
from isoweight.formats import load
from isoweight.formats.known_states import chosen
from isoweight.formats.settings import changed
from isoweight.formats.units import hours
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, quoted
from isoweight_models.systems.system import System

Model = System | str | os.PathLike[str]
Value = str | float

FORMAT = 1
TIME = "time"
_MOST_CASES = 10_000


@dataclass(frozen=True)
class Case:
    """One model under one combination of settings.

    Attributes:
        model: Its name or, where two models share one, its file.
        settings: Each target's value, as it was given.
        result: The whole estimate.
    """

    model: str
    settings: Mapping[str, Value]
    result: Result

    @property
    def unreliability(self) -> Figure:
        """The estimate with its interval."""
        return self.result.figure


@dataclass(frozen=True)
class WhatIf(Displayed, view="isoweight.presentation.what_if"):
    """Estimates side by side.

    Attributes:
        cases: Model by model, with the last setting changing fastest.
        planned: How many there were to be. An interrupted run has fewer.
        notices: What the user should know about the runs.
    """

    cases: tuple[Case, ...]
    planned: int
    notices: tuple[str, ...]

    def meets(self, limit: float) -> bool:
        """Whether every case was run, and has an interval whose upper end is at most `limit`."""
        whole = len(self.cases) == self.planned
        return whole and all(case.unreliability.high <= limit for case in self.cases)

    def to_json(self) -> str:
        """What `isoweight what-if --json` prints."""
        cases = [
            {**json.loads(x.result.to_json()), "model": x.model, "settings": dict(x.settings)}
            for x in self.cases
        ]
        whole = {"format": FORMAT, "planned": self.planned, "notices": self.notices, "cases": cases}
        return json.dumps(whole, indent=2, allow_nan=False)

    def _tables(self) -> dict[str, list[Record]]:
        def row(case: Case) -> Record:
            ends = ("unreliability", "unreliability_low", "unreliability_high")
            figure = dict(zip(ends, case.unreliability, strict=True))
            how = {"basis": case.result.basis.value, "converged": case.result.converged}
            return {"model": case.model, **case.settings, **figure, **how}

        return {"cases": list(map(row, self.cases))}


def what_if(
    models: Model | Iterable[Model] | Mapping[str, Model],
    settings: Mapping[str, Value | Iterable[Value]] | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> WhatIf:
    """Estimate each model under every combination of the settings.

    Every name and value is checked before the first run.

    Args:
        models: A system or a path, several of them, or a dictionary that names each.
        settings: The values to try for each target, as `{"cpu[1..3].rate": [1e-6, "50 FIT"]}`.
            A target is "time", or a component, a pattern or `*` with a dot and one of its figures.
            Where two overlap, the later one holds.
        progress: Called a few times a second.
        **options: The keywords of `estimate`. Its limits are those of each case.

    Returns:
        A case for each model and combination.

    Raises:
        InputError: A model, target or value is wrong.
        SourceFailed: A device or cluster died. Its `result` has the cases so far.
        Interrupted: A `KeyboardInterrupt` that also has such a `result`.
    """
    systems = labelled(models)
    tried = {target: _values(target, given) for target, given in (settings or {}).items()}
    planned = len(systems) * math.prod(map(len, tried.values()))
    _check(systems, tried, planned, options)
    cases: list[Case] = []

    def so_far() -> Any:
        notices = dict.fromkeys(x for case in cases for x in case.result.notices)
        return WhatIf(tuple(cases), planned, tuple(notices))

    def report(state: Progress) -> None:
        if progress is not None:
            activity = f"{len(cases) + 1} of {planned}: {state.activity}"
            progress(replace(state, activity=activity, done=(len(cases) + state.done) / planned))

    try:
        for label, values in product(systems, product(*tried.values())):
            setting = dict(zip(tried, values, strict=True))
            system = _under(label, systems[label], setting)
            try:
                cases.append(Case(label, setting, estimate(system, progress=report, **options)))
            except (Interrupted, SourceFailed) as stop:
                cases.append(Case(label, setting, stop.result))
                raise
    except SourceFailed as failure:
        raise SourceFailed(str(failure), so_far()) from None
    except KeyboardInterrupt:
        if not cases:
            raise
        raise Interrupted(so_far()) from None
    return so_far()


def labelled(models: Model | Iterable[Model] | Mapping[str, Model]) -> dict[str, System]:
    def opened(model: Model) -> System:
        return model if isinstance(model, System) else load(model)

    if isinstance(models, Mapping):
        return {str(label): opened(model) for label, model in models.items()}
    several = [models] if isinstance(models, System | str | os.PathLike) else models
    systems = list(map(opened, several))
    names = [x.name for x in systems]
    files = [x.files[0][0] if x.files else x.name for x in systems]
    numbered = [f"{name} ({place})" for place, name in enumerate(names, 1)]
    labels = next(x for x in (names, files, numbered) if len(set(x)) == len(x))
    return dict(zip(labels, systems, strict=True))


def _values(target: str, given: Value | Iterable[Value]) -> list[Value]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values = [x.item() if hasattr(x, "item") else x for x in several]  # NumPy's are not JSON
    if not values:
        raise InputError(f"there is no value to try for {quoted(target)}")
    return values


def _check(
    systems: Mapping[str, System],
    tried: Mapping[str, Sequence[Value]],
    planned: int,
    options: dict[str, Any],
) -> None:
    if not 0 < planned <= _MOST_CASES:
        raise InputError(f"there must be from 1 to {_MOST_CASES:,} cases, not {planned:,}")
    if TIME in tried and options.get("time") is not None:
        raise InputError(f"give {argument('time')} or a setting of the time, not both")
    for name in ("checkpoint", "record"):
        if options.get(name) is not None:
            raise InputError(f"{argument(name)} is for one estimate, not for several")
    first = {target: values[0] for target, values in tried.items()}
    for label, system in systems.items():
        others = ({**first, target: x} for target, values in tried.items() for x in values[1:])
        for setting in (first, *others):
            variant = _under(label, system, setting)
            try:
                chosen(variant, options.get("failed") or (), argument("failed"))
                time = options.get("time")
                variant.probabilities(None if time is None else hours(time))
            except InputError as error:
                raise InputError(f"{label}: {error}") from None


def _under(label: str, system: System, setting: Mapping[str, Value]) -> System:
    try:
        for target, value in setting.items():
            if target == TIME:
                system = replace(system, time=hours(value))
            else:
                system = changed(system, target, value)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if TIME in setting and not any(component.law.timed for component in system.components):
        raise InputError(f"{label}: no probability depends on time, so setting it changes nothing")
    return system
