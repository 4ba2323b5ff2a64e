"""Draws a GL-model as SVG, with a key to its edge functions. It needs no outside tool."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

from isoweight.formats.known_states import failed_names
from isoweight.inspection import layout
from isoweight.inspection.description import graphs_of, only
from isoweight.inspection.vector import GraphState, graph_state
from isoweight_models.builders.checks import within
from isoweight_models.logic.expression import ALWAYS
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.support import limits
from isoweight_models.systems.system import System

_INK, _FAINT, _LOST, _CHORD, _APART = "#1f2933", "#616e7c", "#c62828", "#1565c0", "#ffe0b2"
# All text is 12 px monospace, so that its width is known without a font.
_COLUMN, _LINE, _MARGIN = 7.3, 18, 24
_NAME_COLUMNS, _KEY_COLUMNS = 14, 96


class _Curve(NamedTuple):
    path: str
    label: complex
    extreme: complex


def draw(
    system: System,
    graph: str | None = None,
    *,
    failed: str | Iterable[str] = (),
    mask: str | None = None,
) -> str:
    """Draw a graph of the system, with the edges that the failures lose marked.

    Args:
        system: The system.
        graph: Which of its graphs. It may be left out if there is only one.
        failed: The names or patterns of the components that have failed.
        mask: In place of `failed`, a 0 or a 1 for each component, with 1 for failed.

    Returns:
        One `<svg>` element. It has no ids, styles or scripts, so any number of them can go into an
        HTML page.

    Raises:
        InputError: There is no such graph, or it is too large to draw.
    """
    return drawing(system, graph, failed, mask, _KEY_COLUMNS)


def drawing(
    system: System, graph: str | None, failed: str | Iterable[str], mask: str | None, columns: int
) -> str:
    """`draw`, with the headings and the key cut to so many `columns`."""
    name, model = only(graphs_of(system, graph))
    within("the number of edges to draw", len(model.edges), limits.DRAWN_EDGES)
    down = failed_names(system, failed, mask)
    state = graph_state(system, name, down)
    order = layout.on_a_circle(model)
    widest = max(_vertex_width(vertex) for vertex in model.vertices)
    unit = widest + (40 if order and len(order) > 24 else 76)
    places = layout.circle(order) if order else layout.spread(model)
    at = {vertex: place * unit for vertex, place in places.items()}
    curves = _curves(model, at, unit if order else None)

    points = [*at.values(), *(curve.extreme for curve in curves)]
    xs, ys = [p.real for p in points], [p.imag for p in points]
    size = complex(max(xs) - min(xs) + widest + 16, max(ys) - min(ys) + 40)
    heading = [_cut(f"{system.name}: {name}" if system.name != name else name, columns)]
    heading += _summary(model, state, down, columns)
    key = [
        f"{f'e{number}':<{len(str(len(model.edges))) + 1}} "
        f"{'lost ' if number in state.lost else ' ' * 5 * bool(state.lost)}"
        + _cut(function.abridged(columns + 1), columns)
        for number, function in enumerate(model.functions, 1)
    ]
    key_width = _COLUMN * max(20, *map(_columns, key))
    width = max(size.real, key_width, _COLUMN * max(map(_columns, heading)))
    rows = -(-len(key) // int((width + _MARGIN) // (key_width + _MARGIN) or 1))
    top = _MARGIN + _LINE * len(heading)
    key_top = top + size.imag + _LINE
    page = complex(width + 2 * _MARGIN, key_top + rows * _LINE + _MARGIN / 2)
    shift = complex((page.real - max(xs) - min(xs)) / 2, top + (size.imag - max(ys) - min(ys)) / 2)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{page.real:.0f}" '
        f'height="{page.imag:.0f}" viewBox="0 0 {page.real:.0f} {page.imag:.0f}" '
        'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12">',
        f"<title>{escape('; '.join(heading))}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    for row, line in enumerate(heading):
        style = f'fill="{_FAINT}"' if row else f'fill="{_INK}" font-weight="bold"'
        parts.append(_text(complex(_MARGIN, _MARGIN + row * _LINE), line, style))
    parts.append(f'<g transform="translate({_point(shift)})" text-anchor="middle">')
    parts += [*_edges(model, curves, state), *_vertices(model, at, state), "</g>"]
    for i, line in enumerate(key):
        place = complex(_MARGIN + i // rows * (key_width + _MARGIN), key_top + i % rows * _LINE)
        parts.append(_text(place, line, f'fill="{_colour(model, i, state)}" xml:space="preserve"'))
    return "\n".join([*parts, "</svg>", ""])


def _summary(model: GLModel, state: GraphState, down: list[str], columns: int) -> Iterator[str]:
    if down:
        yield _cut(f"failed: {', '.join(down[:columns])}", columns)
    joined = "terminals (heavy outline)" if model.terminals else "graph"
    lost = f"{len(state.lost) or 'none'} of {len(model.edges)} edges lost"
    yield f"{lost}; {joined} {'connected' if state.works else 'disconnected'}"


def _curves(model: GLModel, at: dict[str, complex], rim: float | None) -> list[_Curve]:
    """Parallel edges fan out, loops nest, and labels keep away from each other where they can.

    `rim` is the distance between neighbours, if the vertices are on a circle.
    """
    bundles = defaultdict(list)
    for i, (u, v, _) in enumerate(model.edges):
        bundles[min(u, v), max(u, v)].append(i)
    middle = sum(at.values()) / len(at)
    taken = {_square(place) for place in at.values()}
    curves = {}
    for (u, v), members in sorted(bundles.items(), key=lambda x: abs(at[x[0][0]] - at[x[0][1]])):
        a, b = at[u], at[v]
        for rank, i in enumerate(members):
            if u == v:
                out = (a - middle) / abs(a - middle) if abs(a - middle) > 1 else -1j
                reach = out * (64 + 40 * rank)
                bends = f"{_point(a + reach * (1 + 0.7j))} {_point(a + reach * (1 - 0.7j))}"
                tip = a + 0.75 * reach
                curves[i] = _Curve(f"M{_point(a)} C{bends} {_point(a)}", tip, tip)
                continue
            across = 1j * (b - a) / (abs(b - a) or 1)
            bend = (a + b) / 2 + across * 68 * (rank - (len(members) - 1) / 2)
            inward = middle - (a + b) / 2
            if rim and abs(b - a) > 1.8 * rim and abs(a - middle) - abs(inward) < 60 < abs(inward):
                # A short chord of a large circle would run through the vertices that it skips.
                bend += inward / abs(inward) * abs(b - a) * 0.6
            spots = [
                (1 - t) ** 2 * a + 2 * t * (1 - t) * bend + t**2 * b
                for t in ((0.5, 0.35, 0.65, 0.22, 0.78) if abs(b - a) > 130 else (0.5,))
            ]
            label = next((x for x in spots if taken.isdisjoint(_around(x))), spots[0])
            taken.add(_square(label))
            curves[i] = _Curve(f"M{_point(a)} Q{_point(bend)} {_point(b)}", label, spots[0])
    return [curves[i] for i in range(len(model.edges))]


def _square(place: complex) -> tuple[int, int]:
    return round(place.real / 20), round(place.imag / 14)


def _around(place: complex) -> Iterator[tuple[int, int]]:
    x, y = _square(place)
    return ((x + dx, y + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1))


def _colour(model: GLModel, index: int, state: GraphState) -> str:
    if index + 1 in state.lost:
        return _LOST
    return _CHORD if model.functions[index] is ALWAYS else _INK


def _edges(model: GLModel, curves: list[_Curve], state: GraphState) -> Iterator[str]:
    for i, curve in enumerate(curves):
        dashes = ' stroke-dasharray="5 4"' if i + 1 in state.lost else ""
        yield (
            f'<path d="{curve.path}" fill="none" stroke="{_colour(model, i, state)}" '
            f'stroke-width="1.8"{dashes}/>'
        )
    for i, curve in enumerate(curves):
        label = f"e{i + 1}"
        yield _badge(
            curve.label,
            complex(_COLUMN * len(label) + 4, 15),
            'fill="white"',
            _text(curve.label + 4j, label, f'fill="{_colour(model, i, state)}"'),
            model.functions[i].abridged(400),
        )


def _vertices(model: GLModel, at: dict[str, complex], state: GraphState) -> Iterator[str]:
    ends = set(model.terminals or ())
    main = set(max(state.pieces, key=lambda piece: len(ends.intersection(piece))))
    for vertex in model.vertices:
        yield _badge(
            at[vertex],
            complex(_vertex_width(vertex), 26),
            f'fill="{"#f0f4f8" if vertex in main else _APART}" stroke="{_INK}" '
            f'stroke-width="{3.5 if vertex in ends else 1.2}"',
            _text(at[vertex] + 4j, _cut(vertex, _NAME_COLUMNS), f'fill="{_INK}"'),
            vertex,
        )


def _badge(centre: complex, size: complex, style: str, text: str, tip: str) -> str:
    corner = centre - size / 2
    return (
        f'<g><title>{escape(_cut(tip, 400))}</title><rect x="{corner.real:.1f}" '
        f'y="{corner.imag:.1f}" width="{size.real:.1f}" height="{size.imag:.0f}" '
        f'rx="{size.imag / 2}" {style}/>{text}</g>'
    )


def _text(place: complex, text: str, style: str) -> str:
    return f'<text x="{place.real:.1f}" y="{place.imag:.1f}" {style}>{escape(text)}</text>'


def _point(place: complex) -> str:
    return f"{place.real:.1f},{place.imag:.1f}"


def _vertex_width(vertex: str) -> float:
    return max(26, _COLUMN * _columns(_cut(vertex, _NAME_COLUMNS)) + 12)


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _cut(text: str, columns: int) -> str:
    """Short enough, and with what XML forbids, or a viewer would act on, spelt out."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[: columns + 1])
    if _columns(text) <= columns:
        return text
    while _columns(text) >= columns:
        text = text[:-1]
    return text + "…"
