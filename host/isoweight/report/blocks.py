"""Draws a small system's logic as a reliability block diagram, in SVG.

Parts in series must all work. Parts in parallel need one, or as many as their caption says.
"""

from collections.abc import Collection
from contextlib import suppress
from html import escape
from typing import NamedTuple

from isoweight.report.lettering import (
    CLOSED,
    COLUMN,
    FAILED,
    FAINT,
    INK,
    PAGE,
    PLAIN,
    columns,
    moved,
    svg_image,
    wire,
    wrapped,
)
from isoweight_models.logic.expression import Expr, Kind
from isoweight_models.logic.structure import Structure

_MOST_PARTS = 200
_MOST_WIDTH, _MOST_AREA = 1300, 1300 * 1100
_BOX, _LINE, _GAP = 24, 14, 12
_LETTERS, _LINES = 26, 3
_STACKED = 3


class _Shape(NamedTuple):
    """A drawing whose wire enters at (0, `wire`) and leaves at (`width`, `wire`)."""

    width: float
    height: float
    wire: float
    svg: str

    def at(self, x: float, y: float) -> str:
        return moved(self.svg, x, y)


class _TooLarge(Exception):
    pass


def block_diagram(
    structure: Structure, failed: Collection[str] = (), width: float = PAGE
) -> str | None:
    """None if it would be too large to read, even with every named block shown closed.

    A graph is one block, and `failed` parts are red. Chains fold to keep within `width`.
    """
    for opened in (_MOST_PARTS, 3, 2, 1, 0):
        with suppress(_TooLarge):
            shape = _Drawer(structure, failed).shape(structure.works, opened, width - 2 * _GAP)
            if shape.width <= _MOST_WIDTH and shape.width * shape.height <= _MOST_AREA:
                return _image(shape) if opened or structure.works.operands else None
    return None


def _image(shape: _Shape) -> str:
    width, y = shape.width + 2 * _GAP, shape.wire + _GAP / 2
    ends = wire(0, y, _GAP, y) + wire(width - _GAP, y, width, y)
    return svg_image(width, shape.height + _GAP, ends + shape.at(_GAP, _GAP / 2))


class _Drawer:
    """It recurses, which the limit on parts keeps shallow."""

    def __init__(self, structure: Structure, failed: Collection[str]) -> None:
        self._structure, self._failed, self._parts = structure, failed, 0

    def shape(self, part: Expr, opened: int, room: float) -> _Shape:
        """`opened` is how many more levels of named blocks show their insides."""
        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise _TooLarge
        if part.name in self._structure.blocks:
            if not opened:
                return _box(f"block {part.name}", CLOSED)
            inside = self.shape(self._structure.blocks[part.name], opened - 1, room - _GAP)
            return _frame(inside, wrapped(part.name, 40, 1)[0])
        if part.name in self._structure.graphs:
            return _box(f"graph {part.name}", CLOSED)
        if not part.operands:
            return _box(
                part.name or part.kind.value, FAILED if part.name in self._failed else PLAIN
            )
        operands = part.operands
        if part.kind is Kind.AND:  # a chain in a chain is one chain
            operands = tuple(
                y for x in operands for y in (x.operands if x.kind is Kind.AND else [x])
            )
        shapes = [self.shape(operand, opened, room - 3 * _GAP) for operand in operands]
        n = len(shapes)
        if part.kind is Kind.NOT:
            return _frame(shapes[0], "not")
        plain = n > _STACKED and all(shape.height == _BOX for shape in shapes)
        if part.kind is Kind.AND and not plain:
            return _series(shapes, room)
        needed = {Kind.AND: n, Kind.OR: 1, Kind.ATLEAST: part.count}.get(part.kind, n - part.count)
        caption = f"{'an odd number' if part.kind is Kind.XOR else needed} of {n}"
        if plain:
            return _frame(_grid(shapes, room - _GAP), caption, solid=True)
        both = _parallel(shapes)
        return both if part.kind is Kind.OR else _frame(both, caption)


def _box(label: str, fill: str) -> _Shape:
    lines = wrapped(label, _LETTERS, _LINES) or [""]
    width, height = COLUMN * max(map(columns, lines)) + _GAP, _BOX + _LINE * (len(lines) - 1)
    svg = f'<rect width="{width:.1f}" height="{height}" rx="3" fill="{fill}" stroke="{INK}"/>'
    for row, line in enumerate(lines):
        place = f'x="{width / 2:.1f}" y="{16 + row * _LINE}"'
        svg += f'<text {place} text-anchor="middle">{escape(line)}</text>'
    return _Shape(width, height, height / 2, svg)


def _frame(inner: _Shape, caption: str, solid: bool = False) -> _Shape:
    """A solid frame is itself a block, so the wire stops at it."""
    width = max(inner.width, COLUMN * columns(caption)) + _GAP
    height, left, level = inner.height + 26, (width - inner.width) / 2, inner.wire + 20
    stroke = f'stroke="{INK}"' if solid else 'stroke="#9aa5b1" stroke-dasharray="4 3"'
    svg = (
        f'<rect width="{width:.1f}" height="{height:.1f}" rx="4" fill="none" {stroke}/>'
        f'<text x="6" y="14" fill="{FAINT}">{escape(caption)}</text>{inner.at(left, 20)}'
    )
    if not solid:
        svg += wire(0, level, left, level) + wire(width - left, level, width, level)
    return _Shape(width, height, level, svg)


def _series(shapes: list[_Shape], room: float) -> _Shape:
    """A long chain folds, and its wire runs back underneath to the next row."""
    if (straight := _row(shapes)).width <= room:
        return straight
    rows: list[list[_Shape]] = [[]]
    for shape in shapes:
        if rows[-1] and sum(x.width + _GAP for x in rows[-1]) + shape.width > room - 3 * _GAP:
            rows.append([])
        rows[-1].append(shape)
    lines = list(map(_row, rows))
    width, top, svg = max(line.width for line in lines) + 3 * _GAP, 0.0, ""
    for line in lines:
        y, end = top + line.wire, line.width + _GAP
        if top:
            svg += wire(0, top - _GAP, 0, y)
        svg += wire(0, y, _GAP, y) + line.at(_GAP, top)
        top += line.height + 2 * _GAP
        if line is lines[-1]:
            svg += wire(end, y, width, y) + wire(width, y, width, lines[0].wire)
        else:
            turn, under = end + _GAP, top - _GAP
            svg += wire(end, y, turn, y) + wire(turn, y, turn, under) + wire(turn, under, 0, under)
    return _Shape(width, top - 2 * _GAP, lines[0].wire, svg)


def _row(shapes: list[_Shape]) -> _Shape:
    level, x, svg = max(shape.wire for shape in shapes), 0.0, ""
    for shape in shapes:
        svg += (wire(x - _GAP, level, x, level) if x else "") + shape.at(x, level - shape.wire)
        x += shape.width + _GAP
    return _Shape(x - _GAP, level + max(s.height - s.wire for s in shapes), level, svg)


def _parallel(shapes: list[_Shape]) -> _Shape:
    width, y, svg, wires = max(shape.width for shape in shapes) + 2 * _GAP, 0.0, "", []
    for shape in shapes:
        left, level = (width - shape.width) / 2, y + shape.wire
        svg += (
            wire(0, level, left, level)
            + wire(width - left, level, width, level)
            + shape.at(left, y)
        )
        wires.append(level)
        y += shape.height + _GAP / 2
    svg += wire(0, wires[0], 0, wires[-1]) + wire(width, wires[0], width, wires[-1])
    return _Shape(width, y - _GAP / 2, (wires[0] + wires[-1]) / 2, svg)


def _grid(shapes: list[_Shape], room: float) -> _Shape:
    across, down = max(shape.width for shape in shapes) + 4, _BOX + 4
    count = max(1, min(-(-len(shapes) // round(len(shapes) ** 0.5)), int(room // across)))
    svg = "".join(s.at(i % count * across, i // count * down) for i, s in enumerate(shapes))
    height = -(-len(shapes) // count) * down - 4
    return _Shape(count * across - 4, height, height / 2, svg)
