"""Draws a fault tree in SVG, with the usual symbols. A branch that has no room is transferred."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from html import escape
from typing import NamedTuple

from isoweight.report.events import Event
from isoweight.report.lettering import (
    CLOSED,
    COLUMN,
    FAILED,
    FAINT,
    INK,
    PAGE,
    PLAIN,
    moved,
    svg_image,
    wire,
    wrapped,
)
from isoweight_models.support.messages import counted
from isoweight_models.support.walk import postorder

_LETTERS, _LINE, _GAP, _STACK = 19, 14, 12, 5
# Each symbol hangs from the origin: its outline, its height, and the baseline of its caption.
_AND = "M-19,32V19A19,19 0 0 1 19,19V32Z", 32, 24
_OR = "M-19,36Q-21,10 0,0Q21,10 19,36Q0,26 -19,36Z", 31, 24
_HOUSE = "M0,0L20,8V22H-20V8Z", 22, 18
_TRANSFER = "M0,0L16,24H-16Z", 24, 21
_SYMBOLS = {
    "and": _AND,
    **dict.fromkeys(("or", "atleast", "xor", "xnor"), _OR),
    "not": ("M0,0a4,4 0 0 0 0,8a4,4 0 0 0 0,-8M0,8L22,34H-22Z", 34, 31),
    "same": ("M0,0", 0, 0),
    "basic": ("M0,0a7,7 0 0 0 0,14a7,7 0 0 0 0,-14", 14, 0),
    **dict.fromkeys(("true", "false"), _HOUSE),
    "undeveloped": ("M0,0L12,8L0,16L-12,8Z", 16, 0),
}


class _Shape(NamedTuple):
    """A drawing whose wire leaves at (`stem`, 0)."""

    width: float
    height: float
    stem: float
    svg: str


def fault_tree(
    top: Event,
    notes: Mapping[str, list[str]],
    failed: Collection[str] = (),
    width: float = PAGE,
) -> str:
    """`notes` are texts to put under a name, and `failed` events are red."""
    drawer = _Drawer(notes, failed, width - 2 * _GAP)
    x, y, bottom, right, svg = _GAP, _GAP, 0.0, 0.0, ""
    for part in drawer.parts(top):
        if x > _GAP and x + part.width + _GAP > width:
            x, y = _GAP, int(bottom) + 2 * _GAP
        svg += moved(part.svg, x, y)
        bottom, right = max(bottom, y + part.height), max(right, x + part.width)
        x += int(part.width) + 3 * _GAP
    return svg_image(right + _GAP, bottom + _GAP, svg)


class _Drawer:
    """It recurses, which the limit on events keeps shallow."""

    def __init__(
        self, notes: Mapping[str, list[str]], failed: Collection[str], room: float
    ) -> None:
        self._notes, self._failed, self._room = notes, failed, room
        self._transferred: dict[Event, int] = {}
        self._boxes: dict[Event, _Shape] = {}

    def parts(self, top: Event) -> Iterator[_Shape]:
        """The top, and then each transferred branch in the order in which a reader meets them."""
        events = list(postorder([top], lambda x: x.inputs))
        self._boxes = {event: self._box(event) for event in events}
        uses = Counter(x for gate in events for x in gate.inputs if x.inputs)
        self._transferred = {gate: 0 for gate, count in uses.items() if count > 1}
        for gate in events:
            while self._branch(gate).width > self._room and (gates := self._movable(gate)):
                widest = max(gates, key=lambda x: (bool(x.name), self._branch(x).width))
                self._transferred[widest] = 0
        order = [top]
        for gate in order:
            order += (x for x in gate.inputs if x not in order)
        self._transferred = {x: i for i, x in enumerate(filter(self._away, order), 1)}
        yield self._branch(top)
        for gate, number in self._transferred.items():
            yield _over(_symbol(_TRANSFER, str(number)), self._branch(gate))

    def _away(self, event: Event) -> bool:
        return event in self._transferred

    def _movable(self, gate: Event) -> list[Event]:
        """The gates that are drawn under this one, down to the first that have names."""
        gates = [x for x in gate.inputs if x.inputs and not self._away(x)]
        return [*gates, *(y for x in gates if not x.name for y in self._movable(x))]

    def _branch(self, event: Event) -> _Shape:
        votes = f"{event.count}/{len(event.inputs) + event.omitted}"
        caption = votes if event.kind == "atleast" else event.kind.upper()
        head = _symbol(_SYMBOLS[event.kind], caption)
        if event.name or not event.inputs:
            head = _over(self._boxes.get(event) or self._box(event), head)
        if not event.inputs:
            return head
        leaves, branches = [], list[_Shape]()
        for below in event.inputs:
            if self._away(below):
                mark = _symbol(_TRANSFER, str(self._transferred[below]))
                leaves.append(_over(self._boxes[below], mark))
            else:
                (branches if below.inputs else leaves).append(self._branch(below))
        if event.omitted:
            leaves.append(self._branch(Event(counted(event.omitted, "more input"), "undeveloped")))
        # Two inputs go side by side. More are stacked, as high as it takes to fit.
        heights = [1] * (len(event.inputs) <= 2) + [_STACK]
        for high in (*heights, *(() if branches else range(_STACK + 1, len(leaves) + 1))):
            whole = _over(head, _beside([*_stacks(leaves, high), *branches]))
            if whole.width <= self._room:
                break
        return whole

    def _box(self, event: Event) -> _Shape:
        name = event.name or ("(constant)" if event.kind in ("true", "false") else "(gate)")
        lines = [(x, 'font-weight="bold"') for x in wrapped(name, _LETTERS, 4)]
        for note in self._notes.get(event.name, ()):
            lines += [(x, f'fill="{FAINT}"') for x in wrapped(note, _LETTERS, 5)]
        width, height = _LETTERS * COLUMN + 8, _LINE * len(lines) + 8
        fill = FAILED if event.name in self._failed else CLOSED if event.inputs else PLAIN
        svg = f'<rect width="{width:.1f}" height="{height}" fill="{fill}" stroke="{INK}"/>'
        for row, (line, style) in enumerate(lines, 1):
            place = f'x="{width / 2:.1f}" y="{row * _LINE + 1}" text-anchor="middle"'
            svg += f"<text {place} {style}>{escape(line)}</text>"
        return _Shape(width, height, width / 2, svg)


def _symbol(symbol: tuple[str, int, int], caption: str) -> _Shape:
    outline, height, baseline = symbol
    svg = f'<path d="{outline}" fill="white" stroke="{INK}"/>'
    if baseline:
        halo = 'stroke="white" stroke-width="3" paint-order="stroke" ' * (len(caption) > 5)
        svg += f'<text y="{baseline}" font-size="10" {halo}text-anchor="middle">{caption}</text>'
    half = max(22, 3.1 * len(caption) * bool(baseline))
    return _Shape(2 * half, height, half, moved(svg, half, 0))


def _over(upper: _Shape, lower: _Shape) -> _Shape:
    """One hung from the other, with their stems in line."""
    stem, y = max(upper.stem, lower.stem), upper.height + 7
    svg = wire(stem, upper.height, stem, y)
    svg += moved(upper.svg, stem - upper.stem, 0) + moved(lower.svg, stem - lower.stem, y)
    width = stem + max(upper.width - upper.stem, lower.width - lower.stem)
    return _Shape(width, y + lower.height, stem, svg)


def _beside(shapes: list[_Shape]) -> _Shape:
    """Hung from one bar."""
    x, svg, stems = 0.0, "", []
    for shape in shapes:
        stems.append(x + shape.stem)
        svg += wire(stems[-1], 4, stems[-1], _GAP) + moved(shape.svg, x, _GAP)
        x += shape.width + _GAP
    middle = (x - _GAP) / 2
    svg += wire(middle, 0, middle, 4) + wire(min(middle, *stems), 4, max(middle, *stems), 4)
    return _Shape(x - _GAP, _GAP + max(shape.height for shape in shapes), middle, svg)


def _stacks(leaves: list[_Shape], high: int) -> list[_Shape]:
    """Columns of about equal height. A wire runs down the left of each."""
    count, stacks = -(-len(leaves) // high), []
    for i in range(count):
        members = leaves[i * len(leaves) // count : (i + 1) * len(leaves) // count]
        y, svg = 0.0, ""
        for leaf in members:
            svg += wire(0, y + 11, 10, y + 11) + moved(leaf.svg, 10, y)
            last, y = y + 11, y + leaf.height + 8
        stack = _Shape(10 + max(x.width for x in members), y - 8, 0, svg + wire(0, 0, 0, last))
        stacks.append(stack if len(members) > 1 else members[0])
    return stacks
