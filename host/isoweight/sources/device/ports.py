"""The byte streams that lead to a device: a serial port or URL, or the virtual board."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

from isoweight.sources.device.serial_line import cause, open_line
from isoweight_models.errors import DeviceError

if TYPE_CHECKING:
    from isoweight_hdl.device.top import Contents

VIRTUAL = "sim"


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
    """Anything that pyserial opens: `/dev/ttyUSB1`, `COM3`, `socket://HOST:PORT`.

    `auto` finds the attached board, and `@BAUD` after any of them sets the rate.
    """

    patience = 1.0
    # With one byte in 20,000 damaged, nine replies in ten of this size get through.
    reply_bytes = 2048

    def __init__(self, name: str) -> None:
        self.name, self._serial = open_line(name)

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
        return DeviceError(f"the link to {self.name} broke (unplugged?): {cause(error)}")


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
