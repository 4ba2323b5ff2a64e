"""Compiles one circuit to straight-line vector code, once enough masks have made that pay."""

import threading

from isoweight.engine.machine_code import ENTRY, from_object_code, target_machine
from isoweight.engine.planes import WORDS

# Interpreting this many masks takes about as long as LLVM does to compile the same gates.
_MASKS_FIRST = 1 << 27
_MOST_CODE = 30_000
_LANES = 4
_VECTOR = f"<{_LANES} x i64>"


class StraightLine:
    """The code is a C function of the masks' planes, a wiring, and a row for the fatal columns.

    Input i reads row `wiring[i]`. It agrees with the interpreter, so no result shows which ran.
    """

    def __init__(self, code: list[int], inputs: int) -> None:
        self._code, self._inputs = code, inputs
        self._masks = self._address = 0
        self._lock = threading.Lock()

    def address(self, masks: int) -> int:
        """For a batch of so many masks. 0 says to interpret."""
        with self._lock:
            self._masks += masks
            if not self._address and self._masks >= _MASKS_FIRST and len(self._code) <= _MOST_CODE:
                import llvmlite.binding as llvm

                module = llvm.parse_assembly(_assembly(self._code, self._inputs))
                self._address = from_object_code(target_machine().emit_object(module))
            return self._address


def _assembly(code: list[int], n: int) -> str:
    """A loop over the quarters of a row, so that each live value takes one register."""
    lines: list[str] = []
    values = {n: "zeroinitializer"}
    ones = f"<{', '.join(['i64 -1'] * _LANES)}>"

    def emit(instruction: str) -> str:
        lines.append(f"%v{len(lines)} = {instruction}")
        return f"%v{len(lines) - 1}"

    def read(literal: int) -> str:
        row = literal >> 1
        if row not in values:
            entry = emit(f"getelementptr i64, ptr %wiring, i64 {row}")
            wired = emit(f"load i64, ptr {entry}")
            place = emit(f"getelementptr [{WORDS} x i64], ptr %part, i64 {wired}")
            values[row] = emit(f"load {_VECTOR}, ptr {place}, align 8")
        return emit(f"xor {_VECTOR} {values[row]}, {ones}") if literal & 1 else values[row]

    at = 1
    while at < len(code):
        count, row = code[at : at + 2]
        value = read(code[at + 2])
        for literal in code[at + 3 : at + 2 + abs(count)]:
            value = emit(f"{'and' if count > 0 else 'xor'} {_VECTOR} {value}, {read(literal)}")
        values[row] = value
        at += abs(count) + 2
    output = read(code[0])
    body = "\n".join(lines)
    return f"""
        define void @{ENTRY}(ptr %masks, ptr %wiring, ptr %fatal) nounwind {{
        start:
          br label %quarter
        quarter:
          %word = phi i64 [0, %start], [%next, %quarter]
          %part = getelementptr i64, ptr %masks, i64 %word
          {body}
          %out = getelementptr i64, ptr %fatal, i64 %word
          store {_VECTOR} {output}, ptr %out, align 8
          %next = add i64 %word, {_LANES}
          %more = icmp ult i64 %next, {WORDS}
          br i1 %more, label %quarter, label %done
        done:
          ret void
        }}
    """
