"""Chooses the reader for a circuit, and gives each input its probabilities."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from isoweight.distortion.netlists.equations import Figures, read_circuit_file, read_equations
from isoweight.formats.quantities import decimal, law_from
from isoweight.formats.request import Request
from isoweight.formats.text import Text
from isoweight_models.errors import InputError
from isoweight_models.logic.netlist import KINDS, Input, Netlist, Signal
from isoweight_models.support.messages import argument, unknown

_SUFFIXES = {".toml": "toml", ".bench": "bench", ".blif": "blif", ".v": "verilog", ".sv": "verilog"}
_OPENINGS = {
    "blif": r"\.(model|inputs|names)\b",
    "bench": r"(?i:INPUT)[ \t]*\(",
    "toml": r"\[outputs\]",
    "verilog": r"module\b",
}


def load_circuit(
    *paths: str | os.PathLike[str],
    expressions: str | Sequence[str] = (),
    top: str | None = None,
    p0: float | None = None,
    kinds: str | Sequence[str] | None = None,
    stuck_at_0: float | None = None,
    stuck_at_1: float | None = None,
    inverted: float | None = None,
    one: float | None = None,
    probabilities: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
) -> Netlist:
    """Read a combinational circuit from a TOML, `.bench` or BLIF file, or from Verilog files.

    Args:
        paths: The circuit's file. Only Verilog can have several.
        expressions: In place of a file, one `name = expression` for each output.
        top: The Verilog module or BLIF model to read.
        p0: The probability that an input is not distorted. The rest is shared evenly by `kinds`,
            which are all three unless some are named.
        stuck_at_0, stuck_at_1, inverted: In place of `p0`, the probability of each distortion.
        one: The probability that an input's true value is 1; by default, one half.
        probabilities: A CSV table of inputs. It overrides the circuit file, which overrides the
            arguments above. An input's three distortions all come from the same one of these.
        encoding: The code page of any file that isn't Unicode.

    Returns:
        The circuit, with the probabilities of its inputs.

    Raises:
        InputError: A file or an argument is wrong.
        ToolError: Verilog was given, and Yosys is missing or failed.
    """
    given = {"stuck_at_0": stuck_at_0, "stuck_at_1": stuck_at_1, "inverted": inverted, "one": one}
    defaults = _defaults(p0, kinds, {key: x for key, x in given.items() if x is not None})
    equations = [expressions] if isinstance(expressions, str) else list(expressions)
    if bool(paths) == bool(equations):
        raise InputError("give either a circuit's file or its expressions, as in -e 'y = a & b'")
    request = Request(top=top, encoding=encoding)
    if paths:
        netlist, own = _read([request.read(Path(path)) for path in paths], request)
    elif top is not None:
        raise InputError(f"{argument('top')} does not apply to expressions")
    else:
        netlist, own = read_equations(equations), {}
    names = [name for name, _ in netlist.inputs]
    table: Figures = {}
    if probabilities is not None:
        from isoweight.distortion.netlists.signals import read_signals

        table = read_signals(request.read(Path(probabilities)), names, request.notices)
    inputs = (Input(x, _signal(table.get(x, {}), own.get(x, {}), defaults)) for x in names)
    files = tuple(request.files.items())
    return replace(netlist, inputs=tuple(inputs), notices=tuple(request.notices), files=files)


def _signal(*layers: dict[str, float]) -> Signal:
    distortions = next((layer for layer in layers if not layer.keys().isdisjoint(KINDS)), {})
    one = next(({"one": layer["one"]} for layer in layers if "one" in layer), {})
    return Signal(**distortions | one)


def _defaults(
    p0: float | None, kinds: str | Sequence[str] | None, given: dict[str, float]
) -> dict[str, float]:
    if p0 is None and kinds is not None:
        raise InputError(
            f"{argument('kinds')} shares out what {argument('p0')} leaves, so give "
            f"{argument('p0')} too"
        )
    if p0 is not None:
        if not given.keys().isdisjoint(KINDS):
            raise InputError(
                f"give either {argument('p0')} or the probability of each distortion, not both"
            )
        if not 0 <= p0 <= 1:
            raise InputError(f"{argument('p0')} must be from 0 to 1, not {p0}")
        words = KINDS if kinds is None else kinds.split(",") if isinstance(kinds, str) else kinds
        chosen = dict.fromkeys(word.strip().lower().replace("-", "_") for word in words or [""])
        for kind in chosen:
            if kind not in KINDS:
                flags = [x.replace("_", "-") for x in KINDS]
                raise InputError(
                    f"{argument('kinds')}: {unknown('kind', kind.replace('_', '-'), flags)}"
                )
        rest = law_from("p", decimal(str(p0))).probability(0)
        given = given | dict.fromkeys(chosen, rest / len(chosen))
    Signal(**given)
    return given


def _kind(text: Text) -> str:
    found = (
        x for x, start in _OPENINGS.items() if re.search(rf"^[ \t]*{start}", text.content, re.M)
    )
    kind = _SUFFIXES.get(text.suffix) or next(found, None)
    if kind is None:
        raise text.place().error("not a circuit: name it .toml, .bench, .blif, .v or .sv")
    return kind


def _read(texts: list[Text], request: Request) -> tuple[Netlist, Figures]:
    text, kind = texts[0], _kind(texts[0])
    if kind == "verilog":
        from isoweight.distortion.netlists.verilog import read_verilog

        return read_verilog(texts, request.top, request.read, request.notices), {}
    if texts[1:]:
        cause = (
            f"only Verilog can be in several files; a table goes after {argument('probabilities')}"
        )
        raise texts[1].place().error(cause)
    if kind == "blif":
        from isoweight.distortion.netlists.blif import read_blif

        return read_blif(text, request.top, request.notices), {}
    request.refuse(text, "this kind of file", "top")
    if kind == "toml":
        return read_circuit_file(text)
    from isoweight.distortion.netlists.bench import read_bench

    return read_bench(text, request.notices), {}
