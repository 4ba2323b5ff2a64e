"""The bar charts of components' importance."""

import math
import re
from collections.abc import Iterator
from itertools import groupby

from isoweight.analyses.importance import Importance
from isoweight.core.result import Figure
from isoweight.presentation.framing import as_patterns
from isoweight.report.document import Plot, Series

_BARS = 12
_LONGEST_LABEL = 44


def rankings(found: Importance) -> list[Plot]:
    return [
        *_ranking(found, "criticality", "What to improve", "Criticality"),
        *_ranking(found, "achievement_worth", "What not to lose", "Risk achievement worth"),
    ]


def _ranking(found: Importance, measure: str, title: str, label: str) -> list[Plot]:
    listed = [(x.name, getattr(x, measure)) for x in found.measures]
    listed = [x for x in listed if math.isfinite(x[1].value)]
    listed.sort(key=lambda x: -float(f"{x[1].value:.9e}"))
    if not listed:
        return []
    if len(listed) > _BARS:
        # With one of these down the system is too, as far as the intervals can tell.
        risk = found.unreliability.high
        single = {x.name for x in found.measures if x.achievement_worth.high * risk > 1 - 1e-9}
        listed = list(_gathered(listed, single))
        label += " of each"
    bars = listed[:_BARS]
    if len(bars) < len(listed):
        title += f": the first {_BARS} bars of {len(listed):,}"
    percent = measure == "criticality"
    wide = not percent and 0 < 100 * bars[-1][1].value < bars[0][1].value
    series = [Series(label, *zip(*bars, strict=True))]
    name = measure.replace("_", "-")
    return [Plot(name, title, "", label, series, "ranking", log_y=wide, y_percent=percent)]


def _gathered(ranked: list[tuple[str, Figure]], single: set[str]) -> Iterator[tuple[str, Figure]]:
    """Equals share a bar, or they would crowd out the rest.

    The label names every single point of failure among them, on as many bars as that takes.
    """
    for _, equals in groupby(ranked, lambda x: [f"{y:.9e}" for y in x[1]]):
        names, (figure, *_) = zip(*sorted(equals, key=lambda x: _by_number(x[0])), strict=True)
        for label in _packed(as_patterns([x for x in names if x in single])):
            yield ", ".join(label), figure
        if labels := _packed(as_patterns([x for x in names if x not in single])):
            others = [x for x in names if x not in single]
            many = f"{others[0]} and {len(others) - 1:,} equal to it"
            yield from ((", ".join(x), figure) for x in (labels if len(labels) < 3 else [[many]]))


def _by_number(name: str) -> tuple[str, int, str]:
    """Sorts e9 before e10."""
    return re.sub("[0-9]+", "", name), len(name), name


def _packed(patterns: list[str]) -> list[list[str]]:
    labels: list[list[str]] = []
    for pattern in patterns:
        if not labels or len(", ".join([*labels[-1], pattern])) > _LONGEST_LABEL:
            labels.append([])
        labels[-1].append(pattern)
    return labels
