"""Draws a small system's logic as a reliability block diagram, in SVG.

Parts in series must all work. Parts in parallel need one, or as many as their caption says.
"""

import unicodedata
from collections.abc import Collection
from contextlib import suppress
from html import escape
from typing import NamedTuple

from isoweight_models.logic.expression import Expr, Kind
from isoweight_models.logic.structure import Structure
from isoweight_models.support.messages import visible

_MOST_PARTS = 200
_MOST_WIDTH, _MOST_HEIGHT = 1300, 1100
_COLUMN, _BOX, _GAP = 7.3, 24, 12
_LONGEST_NAME = 20
_STACKED = 3


class _Shape(NamedTuple):
    """A drawing whose wire enters at (0, `wire`) and leaves at (`width`, `wire`)."""

    width: float
    height: float
    wire: float
    svg: str

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:.1f},{y:.1f})">{self.svg}</g>'


class _TooLarge(Exception):
    pass


def block_diagram(structure: Structure, failed: Collection[str] = ()) -> str | None:
    """None if it would be too large to read, even with every named block shown closed.

    A graph is one block, and `failed` parts are red.
    """
    for opened in (_MOST_PARTS, 3, 2, 1, 0):
        with suppress(_TooLarge):
            shape = _Drawer(structure, failed).shape(structure.works, opened)
            if shape.width <= _MOST_WIDTH and shape.height <= _MOST_HEIGHT:
                return _image(shape) if opened or structure.works.operands else None
    return None


def _image(shape: _Shape) -> str:
    width, height = shape.width + 4 * _GAP, shape.height + _GAP
    y = shape.wire + _GAP / 2
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-size="12" fill="#1f2933" '
        'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">'
        '<rect width="100%" height="100%" fill="white"/>'
        f"{_wire(0, y, 2 * _GAP, y)}{_wire(width - 2 * _GAP, y, width, y)}"
        f"{shape.at(2 * _GAP, _GAP / 2)}</svg>\n"
    )


class _Drawer:
    """It recurses, which the limit on parts keeps shallow."""

    def __init__(self, structure: Structure, failed: Collection[str]) -> None:
        self._structure, self._failed, self._parts = structure, failed, 0

    def shape(self, part: Expr, opened: int) -> _Shape:
        """`opened` is how many more levels of named blocks show their insides."""
        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise _TooLarge
        if part.name in self._structure.blocks:
            if not opened:
                return _box(f"block {_short(part.name)}", "#dcebfb")
            inside = self.shape(self._structure.blocks[part.name], opened - 1)
            return _frame(inside, _short(part.name))
        if part.name in self._structure.graphs:
            return _box(f"graph {_short(part.name)}", "#dcebfb")
        if not part.operands:
            fill = "#f9c9c4" if part.name in self._failed else "#f0f4f8"
            return _box(_short(part.name or part.kind.value), fill)
        shapes = [self.shape(operand, opened) for operand in part.operands]
        n = len(shapes)
        if part.kind is Kind.NOT:
            return _frame(shapes[0], "not")
        plain = n > _STACKED and all(shape.height == _BOX for shape in shapes)
        if part.kind is Kind.AND and not plain:
            return _series(shapes)
        needed = {Kind.AND: n, Kind.OR: 1, Kind.ATLEAST: part.count}.get(part.kind, n - part.count)
        caption = f"{'an odd number' if part.kind is Kind.XOR else needed} of {n}"
        if plain:
            return _frame(_grid(shapes), caption, solid=True)
        both = _parallel(shapes)
        return both if part.kind is Kind.OR else _frame(both, caption)


def _short(name: str) -> str:
    name = visible(name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _width(text: str) -> float:
    return _COLUMN * sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _wire(x: float, y: float, to_x: float, to_y: float) -> str:
    return f'<path d="M{x:.1f},{y:.1f}L{to_x:.1f},{to_y:.1f}" stroke="#1f2933"/>'


def _box(label: str, fill: str) -> _Shape:
    width = _width(label) + _GAP
    svg = (
        f'<rect width="{width:.1f}" height="{_BOX}" rx="3" fill="{fill}" stroke="#1f2933"/>'
        f'<text x="{width / 2:.1f}" y="16" text-anchor="middle">{escape(label)}</text>'
    )
    return _Shape(width, _BOX, _BOX / 2, svg)


def _frame(inner: _Shape, caption: str, solid: bool = False) -> _Shape:
    """A solid frame is itself a block, so the wire stops at it."""
    width = max(inner.width, _width(caption)) + _GAP
    height, left, wire = inner.height + 26, (width - inner.width) / 2, inner.wire + 20
    stroke = 'stroke="#1f2933"' if solid else 'stroke="#9aa5b1" stroke-dasharray="4 3"'
    svg = (
        f'<rect width="{width:.1f}" height="{height:.1f}" rx="4" fill="none" {stroke}/>'
        f'<text x="6" y="14" fill="#52606d">{escape(caption)}</text>{inner.at(left, 20)}'
    )
    if not solid:
        svg += _wire(0, wire, left, wire) + _wire(width - left, wire, width, wire)
    return _Shape(width, height, wire, svg)


def _series(shapes: list[_Shape]) -> _Shape:
    """A long chain folds, and its wire runs back underneath to the next row."""
    rows: list[list[_Shape]] = [[]]
    for shape in shapes:
        if rows[-1] and sum(x.width + _GAP for x in rows[-1]) + shape.width > 0.68 * _MOST_WIDTH:
            rows.append([])
        rows[-1].append(shape)
    lines = list(map(_row, rows))
    if len(lines) == 1:
        return lines[0]
    width, top, svg = max(line.width for line in lines) + 3 * _GAP, 0.0, ""
    for line in lines:
        y, end = top + line.wire, line.width + _GAP
        if top:
            svg += _wire(0, top - _GAP, 0, y)
        svg += _wire(0, y, _GAP, y) + line.at(_GAP, top)
        top += line.height + 2 * _GAP
        if line is lines[-1]:
            svg += _wire(end, y, width, y) + _wire(width, y, width, lines[0].wire)
        else:
            turn, under = end + _GAP, top - _GAP
            svg += (
                _wire(end, y, turn, y) + _wire(turn, y, turn, under) + _wire(turn, under, 0, under)
            )
    return _Shape(width, top - 2 * _GAP, lines[0].wire, svg)


def _row(shapes: list[_Shape]) -> _Shape:
    wire, x, svg = max(shape.wire for shape in shapes), 0.0, ""
    for shape in shapes:
        svg += (_wire(x - _GAP, wire, x, wire) if x else "") + shape.at(x, wire - shape.wire)
        x += shape.width + _GAP
    return _Shape(x - _GAP, wire + max(s.height - s.wire for s in shapes), wire, svg)


def _parallel(shapes: list[_Shape]) -> _Shape:
    width, y, svg, wires = max(shape.width for shape in shapes) + 2 * _GAP, 0.0, "", []
    for shape in shapes:
        left, wire = (width - shape.width) / 2, y + shape.wire
        svg += (
            _wire(0, wire, left, wire) + _wire(width - left, wire, width, wire) + shape.at(left, y)
        )
        wires.append(wire)
        y += shape.height + _GAP / 2
    svg += _wire(0, wires[0], 0, wires[-1]) + _wire(width, wires[0], width, wires[-1])
    return _Shape(width, y - _GAP / 2, (wires[0] + wires[-1]) / 2, svg)


def _grid(shapes: list[_Shape]) -> _Shape:
    columns = -(-len(shapes) // round(len(shapes) ** 0.5))
    across, down = max(shape.width for shape in shapes) + 4, _BOX + 4
    svg = "".join(s.at(i % columns * across, i // columns * down) for i, s in enumerate(shapes))
    height = -(-len(shapes) // columns) * down - 4
    return _Shape(columns * across - 4, height, height / 2, svg)
