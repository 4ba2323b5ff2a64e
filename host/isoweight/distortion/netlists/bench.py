"""Reads the `.bench` format of the ISCAS benchmark circuits."""

import re
from functools import cache, partial
from pathlib import Path

from isoweight.distortion.netlists.wiring import Logic, Wiring, wire
from isoweight.formats.text import Place, Text
from isoweight_models.logic.circuit import FALSE, TRUE, Builder, invert
from isoweight_models.logic.netlist import Netlist
from isoweight_models.support.messages import quoted, unknown

_NET = r"[^\s(),=]+"
_PORT = re.compile(rf"(INPUT|OUTPUT)\s*\(\s*({_NET})\s*\)", re.I)
_GATE = re.compile(rf"({_NET})\s*=\s*(LUT\s+0x[0-9a-f]+|\w+)\s*(?:\(([^()=]*)\))?", re.I)
_WIDEST_LUT = 16

# Each gate's logic, and its number of operands where that is fixed.
_GATES: dict[str, tuple[Logic, int | None]] = {
    "AND": (lambda builder, x: builder.all(x), None),
    "NAND": (lambda builder, x: invert(builder.all(x)), None),
    "OR": (lambda builder, x: builder.any(x), None),
    "NOR": (lambda builder, x: invert(builder.any(x)), None),
    "XOR": (lambda builder, x: builder.parity(x), None),
    "XNOR": (lambda builder, x: invert(builder.parity(x)), None),
    "NOT": (lambda builder, x: invert(x[0]), 1),
    "BUF": (wire, 1),
    "BUFF": (wire, 1),
    "DFF": (wire, 1),
    "GND": (lambda builder, x: FALSE, 0),
    "VDD": (lambda builder, x: TRUE, 0),
}


def read_bench(text: Text, notices: list[str]) -> Netlist:
    wiring = Wiring(text.place())
    for number, raw in enumerate(text.content.split("\n"), 1):
        line, place = raw.partition("#")[0].strip(), Place(text.file, number)
        if port := _PORT.fullmatch(line):
            (wiring.input if port[1].upper() == "INPUT" else wiring.output)(port[2], place)
        elif gate := _GATE.fullmatch(line):
            _gate(wiring, gate[1], gate[2].upper(), (gate[3] or "").strip(), place)
        elif line:
            raise place.error(f"expected INPUT(a), OUTPUT(y) or y = AND(a, b), not {quoted(line)}")
    return wiring.netlist(Path(text.file).stem, notices)


def _gate(wiring: Wiring, name: str, kind: str, arguments: str, place: Place) -> None:
    operands = [x.strip() for x in arguments.split(",")] if arguments else []
    if not all(re.fullmatch(_NET, x) for x in operands):
        raise place.error(f"put one comma between each two operands in {quoted(arguments)}")
    if table := kind.split()[1:]:
        wiring.define(name, _lut(int(table[0], 16), len(operands), place), operands, place)
        return
    if kind not in _GATES:
        raise place.error(unknown("gate", kind, _GATES))
    logic, arity = _GATES[kind]
    if len(operands) != (max(1, len(operands)) if arity is None else arity):
        wanted = {None: "one operand or more", 0: "no operands", 1: "one operand"}[arity]
        raise place.error(f"{kind} takes {wanted}, not {len(operands)}")
    if kind == "DFF":
        wiring.register(name, operands[0], place)
    else:
        wiring.define(name, logic, operands, place)


def _lut(table: int, width: int, place: Place) -> Logic:
    """`y = LUT 0x8 (a, b)`, as ABC writes every gate. The first operand is an index's low bit."""
    if width > _WIDEST_LUT:
        raise place.error(f"a LUT has more operands than the limit of {_WIDEST_LUT}")
    if table >> (1 << width):
        raise place.error(f"the table of this LUT is too long for its {width} operands")
    return partial(_look_up, table)


def _look_up(table: int, builder: Builder, operands: list[int]) -> int:
    @cache
    def part(bits: int, width: int) -> int:
        if not width:
            return TRUE if bits else FALSE
        x, halves = operands[width - 1], divmod(bits, 1 << (1 << (width - 1)))
        high, low = (part(half, width - 1) for half in halves)
        # An operand that the table ignores is not wired to the output.
        if high == low:
            return low
        if high == invert(low):
            return builder.parity((x, low))
        if TRUE in (high, low):
            return builder.any((x, low) if high == TRUE else (invert(x), high))
        return builder.any((builder.all((x, high)), builder.all((invert(x), low))))

    return part(table, len(operands))
