"""The words that every report shares: what was analysed, what is in doubt, and how to repeat it."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby

from isoweight.analyses.outcome import Outcome
from isoweight.core.result import Basis, Figure
from isoweight.presentation.estimate import basis_facts
from isoweight.report.document import Document, Fact, Section, number
from isoweight_models.support.messages import abridged, counted, level

INPUT_ROWS = 200
"""The inputs that a page lists. Its CSV file has them all."""
_MOST_NAMES = 12


def names(listed: Sequence[str], most: int = _MOST_NAMES) -> str:
    return abridged(listed, most)


def as_patterns(listed: Sequence[str]) -> list[str]:
    """Every name, but with cpu1, cpu2 and cpu3 in a row written as `cpu[1..3]`."""

    def run(item: tuple[int, str]) -> tuple[str, int, str] | int:
        match = re.fullmatch(r"(.*\D)([1-9][0-9]{0,8}|0)(\D*)", item[1])
        return (match[1], int(match[2]) - item[0], match[3]) if match else item[0]

    patterns: list[str] = []
    for key, items in groupby(enumerate(listed), run):
        places, members = zip(*items, strict=True)
        if isinstance(key, tuple) and len(members) > 2:
            stem, offset, tail = key
            members = (f"{stem}[{places[0] + offset}..{places[-1] + offset}]{tail}",)
        patterns += members
    return patterns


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


def file_facts(files: Sequence[tuple[str, str]]) -> list[Fact]:
    return [Fact(name, f"SHA-256 {digest}", code=True) for name, digest in files]


def repeating(command: str | None, origin: Sequence[Fact] = ()) -> Section:
    facts = [
        Fact("Date", f"{_now():%Y-%m-%d %H:%M} UTC"),
        Fact("Version", f"isoweight {version('isoweight')}"),
        *origin,
        *([Fact("Command", command, code=True)] if command else []),
    ]
    text = "A run gives the same figures again unless a time limit or Ctrl-C ended it."
    if any(fact.label == "Model hash" for fact in origin):
        text += " The model hash is the SHA-256 of the model's logic, names and failure laws."
    return Section("To repeat this run", text, facts)


def _now() -> datetime:
    """Or the time that a reproducible build asks for."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "")
    if re.fullmatch("[0-9]{1,11}", fixed):
        return datetime.fromtimestamp(int(fixed), UTC)
    return datetime.now(UTC)


def completed(document: Document, notices: Sequence[str], *more: Section) -> Document:
    """With what a terminal has shown or has no need of, and a file must carry."""
    warnings = list(dict.fromkeys([*document.warnings, *notices]))
    return replace(document, sections=[*document.sections, *more], warnings=warnings)


def framed(outcome: Outcome, answer: Sequence[Fact], sections: Sequence[Section]) -> Document:
    work = f"; {outcome.samples:,} masks" if outcome.samples else ""
    held = precision(outcome.exact, outcome.confidence)
    if outcome.basis is Basis.BOUNDS:
        held = "intervals are proved"
    method = Fact("Precision", held + work)
    return Document(
        outcome.model,
        subject(outcome.components, outcome.time, outcome.failed, outcome.events),
        [*answer, method, *basis_facts(outcome.basis, outcome.bounds)],
        sections,
        shortfall(outcome),
    )
