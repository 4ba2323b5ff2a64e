"""Finds the boards that are plugged in, by the IDs of their USB bridges. It opens nothing."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from serial.tools import list_ports


class Bridge(NamedTuple):
    """A USB serial bridge, and which of its interfaces is wired to the FPGA's UART."""

    vendor: int
    product: int
    interface: int = 0
    fastest: int = 3_000_000

    def nearest_baud(self, baud: int) -> float:
        """An FTDI bridge divides its fastest rate by 1, by 1.5, or by any eighths from 2."""
        divisors = (1, 1.5, max(2, round(8 * self.fastest / baud) / 8))
        return min((self.fastest / x for x in divisors), key=lambda rate: abs(rate - baud))


FT2232H = Bridge(0x0403, 0x6010, 1, 12_000_000)
"""Interface 0 is the programmer. The Tang Nanos' bridges imitate this chip."""
FT231X = Bridge(0x0403, 0x6015)
BRIDGES = (FT2232H, FT231X)


class Attached(NamedTuple):
    """`address` is the USB bus and device numbers, which only Linux tells."""

    port: str
    bridge: Bridge
    serial_number: str | None
    address: tuple[int, int] | None
    product: str | None

    def __str__(self) -> str:
        facts = filter(None, [self.product, self.serial_number and f"serial {self.serial_number}"])
        return f"{self.port} ({', '.join(facts) or 'unnamed'})"


def attached(bridges: Iterable[Bridge] = BRIDGES) -> list[Attached]:
    """The UART's port on each bridge of these kinds, and never its programmer's port."""
    ports, found = sorted(list_ports.comports()), []
    for bridge in bridges:
        devices = defaultdict(list)
        for port in ports:
            if (port.vid, port.pid) == bridge[:2]:
                devices[_device(port)].append(port)
        for siblings in devices.values():
            if port := _uart(siblings, bridge.interface):
                serial_number = _serial_number(port)
                found.append(
                    Attached(port.device, bridge, serial_number, _address(port), port.product)
                )
    return found


def _serial_number(port: Any) -> str | None:
    # FTDI's driver for Windows adds the interface's letter.
    lettered = port.device.startswith("COM") and (port.serial_number or "")[-1:] in ("A", "B")
    return (port.serial_number[:-1] if lettered else port.serial_number) or None


def _device(port: Any) -> str:
    """What the ports of one USB device have in common."""
    return (port.location or "").partition(":")[0] or _serial_number(port) or ""


def _uart(siblings: list[Any], interface: int) -> Any:
    if all(":" in (port.location or "") for port in siblings):
        # A programmer that has run may have taken its own port away, so go by the number.
        numbered = (x for x in siblings if x.location.rpartition(".")[2] == str(interface))
        return next(numbered, None)
    in_order = sorted(siblings, key=lambda port: port.serial_number or "")
    return in_order[min(interface, len(in_order) - 1)]


def _address(port: Any) -> tuple[int, int] | None:
    with suppress(AttributeError, TypeError, OSError, ValueError):
        folder = Path(port.usb_device_path)
        return int((folder / "busnum").read_text()), int((folder / "devnum").read_text())
    return None
