"""The words that every report shares: what was analysed, what is in doubt, and how to repeat it."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

from isoweight.analyses.outcome import Outcome
from isoweight.core.result import Figure
from isoweight.report.document import Document, Fact, Section, number
from isoweight_models.support.messages import abridged, counted, level

_MOST_NAMES = 12


def names(listed: Sequence[str], most: int = _MOST_NAMES) -> str:
    return abridged(listed, most)


def hours(value: float) -> str:
    return f"{number(value)} h" if value < float("inf") else number(value)


def subject(components: int, time: float | None, failed: Sequence[str], events: int = 0) -> str:
    further = f" and {counted(events, 'uncovered or common-cause event')}" if events else ""
    when = "" if time is None else f", {time:g} h"
    lost = f", with {names(failed)} already failed" if failed else ""
    return f"{counted(components + len(failed), 'component')}{further}{when}{lost}"


def precision(exact: bool, confidence: float) -> str:
    return "exact" if exact else f"intervals hold with {level(confidence)} confidence"


def risk(label: str, figure: Figure) -> Fact:
    return Fact(label, figure, lambda x: number(x, 6 if figure.exact else 3))


def shortfall(outcome: Outcome) -> list[str]:
    if outcome.converged:
        return []
    if outcome.interrupted:
        return ["not converged: the run was interrupted. Rely on the intervals."]
    return ["not converged: some figures are less precise than was asked. Rely on the intervals."]


def origin(model_hash: str, seed: int, source: str = "cpu") -> list[Fact]:
    hashed = Fact("Model hash", model_hash, code=True)
    return [hashed, Fact("Seed", str(seed)), Fact("Source", source)]


def repeating(command: str | None, origin: Sequence[Fact] = ()) -> Section:
    facts = [
        Fact("Version", f"isoweight {version('isoweight')}"),
        *origin,
        *([Fact("Command", command, code=True)] if command else []),
    ]
    text = "A run gives the same figures again unless a time limit or Ctrl-C ended it."
    if origin:
        text += " The hash is the SHA-256 of the model's logic, names and failure laws."
    return Section("To repeat this run", text, facts)


def completed(document: Document, notices: Sequence[str], again: Section) -> Document:
    """With what a terminal has shown or has no need of, and a file must carry."""
    warnings = list(dict.fromkeys([*document.warnings, *notices]))
    return replace(document, sections=[*document.sections, again], warnings=warnings)


def framed(outcome: Outcome, answer: Sequence[Fact], sections: Sequence[Section]) -> Document:
    work = f"; {outcome.samples:,} masks" if outcome.samples else ""
    method = Fact("Precision", precision(outcome.exact, outcome.confidence) + work)
    return Document(
        outcome.model,
        subject(outcome.components, outcome.time, outcome.failed, outcome.events),
        [*answer, method],
        sections,
        shortfall(outcome),
    )
