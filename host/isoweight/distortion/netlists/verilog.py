"""Reads Verilog through Yosys.

Yosys sees only copies under names of our own, so no file name can become part of a command.
"""

import os
import re
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from isoweight.distortion.netlists.blif import read_blif
from isoweight.formats.text import Text
from isoweight_boards.toolchain import find
from isoweight_models.errors import InputError, ToolError
from isoweight_models.logic.netlist import Netlist
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, quoted, unknown, visible

_ESCAPE = "\\"
_IDENTIFIER = r"[A-Za-z_][A-Za-z0-9_$]*"
_COMMENT = r"//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)"
_FILE_NAME = re.compile(rf'{_COMMENT}|(`include\s*|\$readmem[hb]\s*\(\s*)"([^"\n]*)"')
_COPY = re.compile(r"source(\d+)\.s?v(?::(\d+))?")
# `check` sees every assignment as a buffer, before any cleaning can drop one of two drivers.
_PASSES = (
    "proc -noopt; flatten; delete t:$print t:$check t:$assert t:$assume t:$cover; insbuf; check; "
    "opt_expr -keepdc; opt_clean; memory -nordff; async2sync; dffunmap; techmap; opt_clean; "
    "write_blif -noalias circuit.blif"
)


def read_verilog(
    texts: Sequence[Text], top: str | None, read: Callable[[Path], Text], notices: list[str]
) -> Netlist:
    """`read` opens the files that these include."""
    if top is not None and not re.fullmatch(_IDENTIFIER, top):
        raise InputError(f"{argument('top')}: {quoted(top)} is not a plain Verilog identifier")
    yosys = find("yosys")
    files = list(texts)
    with tempfile.TemporaryDirectory(prefix="isoweight-") as name:
        folder = Path(name)
        _copy(files, folder, read)
        # Deferred, only what the top needs is elaborated, and a test bench beside it is not.
        reader = "read_verilog -defer" if top else "read_verilog"
        script = [
            f"{reader} {'-sv ' if text.file.lower().endswith('.sv') else ''}source{i}.v"
            for i, text in enumerate(texts)
        ]
        script += [f"hierarchy -simcheck {f'-top {top}' if top else '-auto-top'}", _PASSES]
        try:
            log = yosys.run(["-q", "-p", "; ".join(script)], folder)
        except ToolError as failure:
            raise _explained(failure, folder / "yosys.log", files, top) from None
        blif = (folder / "circuit.blif").read_text(errors="replace")
    place = texts[0].place()
    if conflict := re.search(r"multiple conflicting drivers for (.*):", log):
        raise place.error(f"{quoted(conflict[1].replace(_ESCAPE, ''))} is driven twice")
    if not re.search(r"^\.model", blif, re.M):
        raise place.error("there is no module with any logic in it")
    try:
        netlist = read_blif(Text(texts[0].file, blif), None, notices)
    except InputError as error:
        # Its line is one of Yosys's own file, and only an inout port can still have two drivers.
        cause = re.sub(
            r"is driven twice.*", "is an inout port, which is not supported", error.cause
        )
        raise place.error(cause) from None
    if top is None and len(_modules(files)) > 1:
        notices.append(
            f"the top module is taken to be {quoted(netlist.name)}; {argument('top')} chooses "
            "another"
        )
    if len(re.findall(r"\$undef\b", blif)) > 1:
        notices.append(f"{place}: wherever a value may be undefined (x or z), it is taken as 0")
    return netlist


def _copy(files: list[Text], folder: Path, read: Callable[[Path], Text]) -> None:
    """Write each file, and those that it names, which are added to `files`."""
    numbers: dict[str, int] = {}
    for number, text in enumerate(files):

        def renamed(match: re.Match[str], text: Text = text) -> str:
            if match[1] is None:
                return match[0]
            path = Path(text.file).parent / match[2]
            if (real := os.path.realpath(path)) not in numbers:
                if len(numbers) >= limits.INCLUDES:
                    cause = f"more included files than the limit of {limits.INCLUDES:,}"
                    raise text.place(match.start()).error(cause)
                numbers[real] = len(files)
                # A missing file is an error only if Yosys gets to it: it may be under an `ifdef.
                files.append(read(path) if os.path.lexists(path) else Text(str(path), ""))
            return f'{match[1]}"source{numbers[real]}.v"'

        if text.content:
            content = _FILE_NAME.sub(renamed, text.content)
            (folder / f"source{number}.v").write_bytes(f"{content}\n".encode())


def _modules(files: Sequence[Text]) -> list[str]:
    code = re.sub(_COMMENT, " ", "\n".join(text.content for text in files))
    return re.findall(rf"\bmodule\s+({_IDENTIFIER})", code)


def _explained(
    failure: ToolError, log: Path, files: Sequence[Text], top: str | None
) -> InputError | ToolError:
    """A complaint about the design is bad input. Anything else is the tool's failure."""
    lines = log.read_text(errors="replace").splitlines() if log.exists() else []
    message = next((line for line in lines if "ERROR:" in line), None)
    if message is None:
        return ToolError(str(failure).partition(" (the log is")[0])
    if top is not None and f"Module `{top}' not found" in message:
        return (
            files[0].place().error(f"{argument('top')}: {unknown('module', top, _modules(files))}")
        )
    at = _COPY.search(message)
    cause = message.partition("ERROR:")[2].strip()
    cause = visible(_COPY.sub(lambda copy: _original(copy, files), cause))
    if at and at[2] and int(at[1]) < len(files):
        return InputError(f"Yosys: {cause}", file=files[int(at[1])].file, line=int(at[2]))
    return files[0].place().error(f"Yosys: {cause}")


def _original(copy: re.Match[str], files: Sequence[Text]) -> str:
    if int(copy[1]) >= len(files):
        return copy[0]
    return files[int(copy[1])].file + (f":{copy[2]}" if copy[2] else "")
