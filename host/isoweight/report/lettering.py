"""Text in the diagrams. It is all monospaced, so that its width is known without a font."""

import unicodedata

from isoweight_models.support.messages import visible

COLUMN = 7.3
"""The width of one character, in pixels."""
PAGE, PHONE = 970, 360
"""The width that a diagram has on a desktop, and on a phone."""
INK, FAINT, PLAIN, CLOSED, FAILED = "#1f2933", "#52606d", "#f0f4f8", "#dcebfb", "#f9c9c4"


def columns(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def wrapped(text: str, width: int, most: int) -> list[str]:
    """At most so many lines. If that is too few, the middle goes: names differ at their ends."""
    rest = visible(text)
    if len(rest) > 2 * width * most:
        rest = rest[: width * most] + rest[-width * most :]
    lines = []
    while rest:
        end = next((i for i in range(len(rest)) if columns(rest[: i + 1]) > width), len(rest))
        if end < len(rest):
            places = range(end - 1, end // 3, -1)
            breaks = (i + 1 for marks in (" ", "-_./") for i in places if rest[i] in marks)
            end = end if rest[end] == " " else next(breaks, end)
        lines.append(rest[:end].rstrip())
        rest = rest[end:].lstrip()
    if len(lines) <= most:
        return lines
    tail = visible(text)[-width:]
    while columns(tail) >= width:
        tail = tail[1:]
    return [*lines[: most - 1], f"…{tail}"]


def svg_image(width: float, height: float, content: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-size="12" fill="{INK}" '
        'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">'
        f'<rect width="100%" height="100%" fill="white"/>{content}</svg>\n'
    )


def moved(content: str, x: float, y: float) -> str:
    return f'<g transform="translate({x:.1f},{y:.1f})">{content}</g>'


def wire(x: float, y: float, to_x: float, to_y: float) -> str:
    return f'<path d="M{x:.1f},{y:.1f}L{to_x:.1f},{to_y:.1f}" stroke="{INK}"/>'
