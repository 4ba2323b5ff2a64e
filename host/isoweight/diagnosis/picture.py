"""Draws a syndrome as SVG: the processors on a circle, and an arrow for each test."""

import cmath
import math
from html import escape

from isoweight.diagnosis.syndrome import Syndrome
from isoweight.diagnosis.verdict import Diagnosis
from isoweight_models.support.messages import visible

_INK, _PASS, _FAIL, _NEXT = "#1f2933", "#9aa5b1", "#c62828", "#1565c0"
_LETTERS, _COLUMN = 8, 7.3


def picture(syndrome: Syndrome, diagnosis: Diagnosis) -> str:
    """Failed tests and faulty processors are red. The next test and the unsettled are dashed."""
    names = syndrome.processors
    labels = [x if len(x) <= _LETTERS else "…" + x[1 - _LETTERS :] for x in map(visible, names)]
    node = max(15, _COLUMN * max(map(len, labels)) / 2 + 5)
    radius = max(130, (2 * node + 36) * len(names) / math.tau)
    at = [cmath.rect(radius, math.tau * (i / len(names) - 0.25)) for i in range(len(names))]
    half = radius + node + 6
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{2 * half:.0f}" height="{2 * half:.0f}" '
        f'viewBox="{-half:.0f} {-half:.0f} {2 * half:.0f} {2 * half:.0f}" text-anchor="middle" '
        'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12">',
        f'<rect x="{-half:.0f}" y="{-half:.0f}" width="100%" height="100%" fill="white"/>',
    ]
    for u, v, passed in sorted(syndrome.results, key=lambda result: not result[2]):
        parts.append(_arrow(at[u], at[v], node, _PASS if passed else _FAIL, 1 if passed else 2))
    if diagnosis.next_test is not None:
        start, end = (at[names.index(name)] for name in diagnosis.next_test)
        parts.append(_arrow(start, end, node, _NEXT, 2, "6 4"))
    for name, label, place in zip(names, labels, at, strict=True):
        fill, ink, dashes = "#f0f4f8", _INK, "none"
        if name in diagnosis.faulty:
            fill, ink = _FAIL, "white"
        elif name not in diagnosis.good:
            fill, dashes = "#ffe0b2", "4 3"
        parts.append(
            f'<circle cx="{place.real:.1f}" cy="{place.imag:.1f}" r="{node:.1f}" fill="{fill}" '
            f'stroke="{_INK}" stroke-dasharray="{dashes}"/>'
            f'<text x="{place.real:.1f}" y="{place.imag + 4:.1f}" fill="{ink}">'
            f"{escape(label)}</text>"
        )
    return "\n".join([*parts, "</svg>", ""])


def _arrow(
    start: complex, end: complex, node: float, colour: str, width: int, dashes: str = "none"
) -> str:
    """It bows to its right, which keeps opposite tests apart and clears the nodes that it skips."""
    bend = (start + end) / 2 + 0.15j * (end - start)
    leave, arrive = ((b - a) / abs(b - a) for a, b in ((start, bend), (bend, end)))
    tip = end - arrive * (node + 1)
    barbs = [tip - arrive * complex(9, side) for side in (-3.5, 3.5)]
    a, b, c, *head = (
        f"{p.real:.1f},{p.imag:.1f}"
        for p in (start + leave * node, bend, tip - 8 * arrive, tip, *barbs)
    )
    return (
        f'<path d="M{a} Q{b} {c}" fill="none" stroke="{colour}" stroke-width="{width}" '
        f'stroke-dasharray="{dashes}"/><polygon points="{" ".join(head)}" fill="{colour}"/>'
    )
