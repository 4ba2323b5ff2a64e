"""The byte streams that lead to a device: a serial port or URL, or the virtual board."""

from __future__ import annotations

import math
import os
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

import serial

from isoweight_models.errors import DeviceError, InputError
from isoweight_models.protocol import BAUD
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight_hdl.device.top import Contents

VIRTUAL = "sim"
_PORT_LIKE = re.compile(r"[/\\]|^COM\d+$", re.IGNORECASE)


class Port(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def patience(self) -> float:
        """Seconds by which a reply may be late before it counts as lost."""

    @property
    def reply_bytes(self) -> int:
        """How many bytes of masks to ask for in one reply."""

    def write(self, data: bytes) -> None: ...

    def read(self, expected: int) -> bytes | None:
        """Wait a moment for about `expected` bytes. None means that no more can come."""

    def close(self) -> None: ...


class SerialPort:
    """Anything that pyserial opens: `/dev/ttyUSB1`, `COM3`, `socket://HOST:PORT`."""

    patience = 1.0
    # With one byte in 20,000 damaged, nine replies in ten of this size get through.
    reply_bytes = 2048

    def __init__(self, name: str) -> None:
        self.name = name
        if not (_PORT_LIKE.search(name) or os.path.lexists(name)):
            raise InputError(
                f"{argument('source')} {name!r} is not cpu, sim, a port, a URL or a file"
            )
        try:
            self._serial = serial.serial_for_url(
                name, baudrate=BAUD, timeout=0.02, write_timeout=3.0, exclusive=True
            )
        except ValueError as error:
            raise InputError(f"{name} is not a usable port or URL: {error}") from error
        except OSError as error:
            raise DeviceError(f"cannot open {name}: {_cause(error)}") from error

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise self._broken(error) from error

    def read(self, expected: int) -> bytes:
        try:
            return self._serial.read(max(expected, self._serial.in_waiting))
        except OSError as error:
            raise self._broken(error) from error

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    def _broken(self, error: OSError) -> DeviceError:
        return DeviceError(f"the link to {self.name} broke (unplugged?): {_cause(error)}")


def _cause(error: BaseException) -> str:
    """pyserial wraps the system's message in its own, which repeats the port's name."""
    while isinstance(error.__context__, OSError):
        error = error.__context__
    return getattr(error, "strerror", None) or str(error)


class VirtualPort:
    """A virtual board in this process. It tells when it is idle, so nothing is timed."""

    name = VIRTUAL
    patience = math.inf
    reply_bytes = 1 << 16

    def __init__(self, contents: Contents) -> None:
        from isoweight_sim.virtual_board import VirtualBoard

        self.board = VirtualBoard(contents)
        self._unsent = b""

    def write(self, data: bytes) -> None:
        self._unsent += data

    def read(self, expected: int) -> bytes | None:
        data, self._unsent = self.board.exchange(self._unsent), b""
        return None if not data and self.board.idle else data

    def close(self) -> None:
        pass
