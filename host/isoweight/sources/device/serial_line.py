"""Opens what `--source` names with pyserial: finds a board, its baud rate, or why it can't."""

import errno
import os
import re
import time
from contextlib import suppress
from typing import Any

import serial

from isoweight_boards import usb
from isoweight_models import protocol
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.protocol import BAUD, Kind
from isoweight_models.support.messages import argument, quoted, visible

AUTO = "auto"
USUAL_BAUDS = (BAUD, 115_200, 2_000_000, 1_500_000, 1_000_000, 921_600, 460_800, 230_400)
"""The rates at which a board's USB port is tried, in order, if none is given."""

_PROBE_SECONDS = 0.2
_PORT_LIKE = re.compile(r"[/\\]|^COM\d+$", re.IGNORECASE)
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")
# A pseudo-terminal has no rate, and macOS refuses to give one any but the classic ones.
_TERMINAL_BAUD = 38_400


def open_line(source: str) -> tuple[str, Any]:
    """Its name and the open port. `source` is a port, a URL or `auto`, and perhaps `@BAUD`."""
    name, baud = _split(source)
    if name == AUTO:
        return _find(baud)
    if not (_PORT_LIKE.search(name) or os.path.lexists(name)):
        raise InputError(
            f"{argument('source')} {quoted(name)} is not cpu, sim, auto, a port, a URL or a file"
        )
    path = os.path.realpath(name) if "\0" not in name else name
    line = _open(name, _TERMINAL_BAUD if _PSEUDO_TERMINAL.fullmatch(path) else baud or BAUD)
    if baud is None and any(os.path.realpath(board.port) == path for board in usb.attached()):
        # If it is silent at every rate, the link has the words for that.
        _answers(line, USUAL_BAUDS)
    return name, line


def cause(error: BaseException) -> str:
    """pyserial wraps the system's message in its own, which repeats the port's name."""
    error = _innermost(error)
    return getattr(error, "strerror", None) or str(error)


def _innermost(error: BaseException) -> BaseException:
    while isinstance(error.__context__, OSError):
        error = error.__context__
    return error


def _split(source: str) -> tuple[str, int | None]:
    name, at, rate = source.rpartition("@")
    if not at or os.path.lexists(source) or "/" in rate:
        return source, None
    if not re.fullmatch(r"[1-9][0-9]{2,7}", rate):
        raise InputError(
            f"in {argument('source')} {quoted(source)}, what follows @ must be a baud rate, "
            "such as 115200"
        )
    return name, int(rate)


def _open(name: str, baud: int) -> Any:
    # pyserial's RFC 2217 client refuses a write timeout. Its socket has one of its own.
    write_timeout = None if name.lower().startswith("rfc2217://") else 3.0
    try:
        line = serial.serial_for_url(
            name, baudrate=baud, timeout=0.02, write_timeout=write_timeout, exclusive=True
        )
    except (ValueError, NotImplementedError, re.error) as error:
        raise InputError(f"{visible(name)} is not a usable port or URL: {error}") from error
    except OSError as error:
        raise DeviceError(f"cannot open {visible(name)}: {_refusal(error)}") from error
    # An FTDI bridge otherwise keeps a short reply back for 16 ms. Only Linux takes this request.
    with suppress(AttributeError, NotImplementedError, ValueError):
        line.set_low_latency_mode(True)
    return line


def _refusal(error: OSError) -> str:
    inner = _innermost(error)
    code = getattr(inner, "errno", None)
    # Windows says that access is denied to a port that is open.
    if code in (errno.EAGAIN, errno.EBUSY) or "PermissionError(13" in str(inner):
        return (
            "it is in use. Close the other program that has it, such as a terminal or another run"
        )
    if code == errno.EACCES:
        return f"{cause(error)}. Join the group that owns it, which is often dialout"
    if isinstance(error.__context__, TypeError | KeyError | ValueError):
        return "a URL is written as socket://HOST:PORT or rfc2217://HOST:PORT"
    return cause(error)


def _answers(line: Any, bauds: tuple[int, ...]) -> bool:
    """Leaves the line at the first rate at which a device answers, or else at the first."""
    for baud in bauds:
        with suppress(OSError, ValueError):
            line.baudrate, reader = baud, protocol.ReplyReader()
            line.write(protocol.request(Kind.ABORT, 0))
            # What a device had queued for an earlier host comes first.
            deadline = time.monotonic() + _PROBE_SECONDS + 10 * 2048 / baud
            while time.monotonic() < deadline:
                if any(x.kind == Kind.ABORT for x in reader.feed(line.read(line.in_waiting or 1))):
                    return True
    with suppress(OSError, ValueError):
        line.baudrate = bauds[0]
    return False


def _find(baud: int | None) -> tuple[str, Any]:
    """Only the UARTs of supported USB bridges are tried, as a probe could upset other devices."""
    bauds = (baud,) if baud else USUAL_BAUDS
    answering, failures = {}, []
    try:
        for board in usb.attached():
            try:
                line = _open(board.port, bauds[0])
            except (DeviceError, InputError) as error:
                failures.append(str(error))
                continue
            answering[board] = line
            if not _answers(line, bauds):
                answering.pop(board).close()
                failures.append(f"{visible(str(board))} doesn't answer. Is its bitstream loaded?")
        if len(answering) == 1:
            board, line = answering.popitem()
            return board.port, line
        if answering:
            names = visible(", ".join(map(str, answering)))
            raise InputError(f"several boards answer, so name one in {argument('source')}: {names}")
    finally:
        for line in answering.values():
            line.close()
    why = "; ".join(failures) or "no USB port has the IDs of a supported board"
    raise DeviceError(f"found no board: {why}")
