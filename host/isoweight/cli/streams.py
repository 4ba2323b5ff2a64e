"""Standard output and error that lose no result to their encoding, or to a full disk."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from isoweight_models.errors import IsoweightError

_HANDLER = "isoweight-plain"
_PLAIN = {
    "±": "+/-",
    "×": "x",
    "·": "*",
    "…": "...",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    **dict.fromkeys("−–—─━", "-"),
}


class OutputError(IsoweightError):
    """Standard output took no more. The command line exits with status 1."""


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """Our own signs in ASCII, and anything else as the escape that TOML and Python read."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lost = error.object[error.start : error.end]
    escapes = (f"\\u{ord(c):04x}" if ord(c) < 0x10000 else f"\\U{ord(c):08x}" for c in lost)
    return "".join(map(_PLAIN.get, lost, escapes)), error.end


class _File(io.FileIO):
    """After one failure it takes everything and writes nothing, so no later flush complains."""

    def __init__(self, descriptor: int, matters: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._matters, self._failed = matters, False

    def write(self, data: Any) -> int:
        if not self._failed:
            try:
                return super().write(data)
            except OSError as error:
                self._failed = True
                if self._matters and isinstance(error, BrokenPipeError):
                    raise
                if self._matters:
                    cause = f"cannot write to standard output: {error.strerror}"
                    raise OutputError(cause) from None
        return len(data)


def _guarded(stream: Any, matters: bool) -> Any:
    if stream is None:  # it was closed, as by `>&-`
        return open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors=_HANDLER)
    if stream not in (sys.__stdout__, sys.__stderr__) or stream.isatty():
        return stream
    return io.TextIOWrapper(
        io.BufferedWriter(_File(stream.fileno(), matters)),
        stream.encoding,
        _HANDLER,
        line_buffering=stream.line_buffering or stream.write_through,
    )


@contextmanager
def guarded_streams() -> Iterator[None]:
    """A fault of standard output raises `OutputError`. One of standard error stops nothing."""
    codecs.register_error(_HANDLER, _plainly)
    before = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = _guarded(sys.stdout, True), _guarded(sys.stderr, False)
    try:
        yield
    finally:
        try:
            sys.stderr.flush()
            with suppress(BrokenPipeError):
                sys.stdout.flush()
        finally:
            sys.stdout, sys.stderr = before
