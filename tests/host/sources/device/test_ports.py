"""Every port here is a pseudo-terminal or a loopback socket that the test serves itself."""

import errno
import os
import select
import socket
import termios
import threading
from contextlib import ExitStack, closing, contextmanager

import pytest
import serial
from device_rig import CONTENTS, TamperedBoard, served
from serial import rfc2217, serialposix
from usb_rig import plug_in, usb_port

from isoweight.sources.device import serial_line
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.ports import SerialPort
from isoweight_boards import usb
from isoweight_models.errors import DeviceError, InputError
from isoweight_sim.virtual_board import VirtualBoard


@pytest.fixture(autouse=True)
def nothing_plugged_in(monkeypatch):
    plug_in(monkeypatch)


@pytest.fixture
def terminal():
    """Makes a pseudo-terminal with nothing behind it. Gives its name, and what it was sent."""
    with ExitStack() as stack:

        def make():
            near, far = os.openpty()
            stack.callback(os.close, near)
            stack.callback(os.close, far)
            return os.ttyname(far), lambda: bool(select.select([near], [], [], 0)[0])

        yield make


def identity_at(source):
    with closing(Driver(SerialPort(source))) as driver:
        return driver.name, driver.identity


def speed_of(name):
    with closing(open(name, "rb", buffering=0, opener=no_control)) as file:
        return termios.tcgetattr(file)[5]


def no_control(path, flags):
    return os.open(path, flags | os.O_NOCTTY)


@contextmanager
def rfc2217_server():
    """pyserial's own end of the protocol, in front of a virtual board."""
    board, settings = VirtualBoard(CONTENTS), serial.serial_for_url("loop://")

    def serve():
        with listener.accept()[0] as host, host.makefile("wb", buffering=0) as writer:
            manager = rfc2217.PortManager(settings, writer)
            while data := host.recv(4096):
                reply = board.exchange(b"".join(manager.filter(data)))
                host.sendall(b"".join(manager.escape(reply)))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", settings
        thread.join(10)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_board_behind_rfc2217_answers_at_the_rate_given():
    with rfc2217_server() as (url, settings):
        assert identity_at(f"{url}@115200") == (url, CONTENTS.identity)
        assert settings.baudrate == 115_200


def test_a_busy_port_is_called_busy(terminal):
    name, _ = terminal()
    with closing(SerialPort(name)), pytest.raises(DeviceError, match=f"{name}: it is in use"):
        SerialPort(name)


def test_a_pseudo_terminal_opens_where_it_takes_no_fast_rate(monkeypatch):
    def refuse(port, baud):
        raise OSError(errno.ENOTTY, "Inappropriate ioctl for device")

    # As on macOS.
    monkeypatch.delattr(termios, "B3000000", raising=False)
    monkeypatch.setattr(serialposix.Serial, "BAUDRATE_CONSTANTS", {})
    monkeypatch.setattr(serialposix.Serial, "_set_special_baudrate", refuse)
    with served(listen=None) as server:
        with pytest.raises(OSError, match="Inappropriate"):
            serial.Serial(server.address, 3_000_000)
        assert identity_at(server.address)[1] == CONTENTS.identity


def test_it_asks_for_low_latency(terminal, monkeypatch):
    asked = []
    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", lambda _, on: asked.append(on))
    SerialPort(terminal()[0]).close()
    assert asked == [True]


def test_auto_tries_only_the_uarts_of_supported_bridges(terminal, monkeypatch):
    (programmer, programmer_heard), (modem, modem_heard) = terminal(), terminal()
    with served(listen=None) as server:
        plug_in(
            monkeypatch,
            usb_port(programmer, location="1-1:1.0"),
            usb_port(modem, (0x2341, 0x0043), "1-2"),
            usb_port(server.address),
        )
        assert identity_at("auto") == (server.address, CONTENTS.identity)
    assert not programmer_heard() and not modem_heard()


@pytest.mark.parametrize("source", ["auto", "{}"])
def test_a_board_s_rate_is_found(source, monkeypatch):
    board = TamperedBoard()
    with served(board, listen=None) as server:
        board.outward = lambda data: data * (speed_of(server.address) == termios.B115200)
        plug_in(monkeypatch, usb_port(server.address))
        assert identity_at(source.format(server.address))[1] == CONTENTS.identity
        with pytest.raises(DeviceError, match="doesn't answer"):
            SerialPort("auto@230400")


def test_auto_says_why_it_has_no_single_board(terminal, monkeypatch):
    with pytest.raises(DeviceError, match="no USB port has the IDs"):
        SerialPort("auto")
    with served(listen=None) as first, served(listen=None) as second:
        ports = [usb_port(first.address), usb_port(second.address, usb.FT231X, "1-2", "K0123")]
        plug_in(monkeypatch, *ports)
        with pytest.raises(InputError, match=f"several boards.*{second.address} .serial K0123"):
            SerialPort("auto")
        with closing(SerialPort(first.address)):
            assert identity_at("auto")[0] == second.address
            monkeypatch.setattr(serial_line, "USUAL_BAUDS", (3_000_000,))
            plug_in(monkeypatch, ports[0], usb_port(terminal()[0], location="1-3:1.1"))
            with pytest.raises(DeviceError, match=r"in use.*bitstream loaded"):
                SerialPort("auto")


@pytest.mark.parametrize(
    ("ports", "uarts"),
    [
        ([("/dev/ttyUSB0", "1-1:1.0", None)], []),
        ([("/dev/ttyUSB1", "1-1:1.1", None), ("/dev/ttyUSB3", "1-2:1.1", None)], [0, 1]),
        ([("/dev/cu.usbserial-141", "20-4", "a"), ("/dev/cu.usbserial-140", "20-4", "a")], [0]),
        ([("COM4", None, "ib12B"), ("COM5", None, "ib12A")], [0]),
    ],
    ids=["programmer alone", "Linux", "macOS", "Windows"],
)
def test_the_uart_is_told_from_the_programmer(ports, uarts, monkeypatch):
    plug_in(monkeypatch, *(usb_port(name, usb.FT2232H, *rest) for name, *rest in ports))
    assert [board.port for board in usb.attached()] == [ports[i][0] for i in uarts]


@pytest.mark.parametrize(
    ("source", "error", "cause"),
    [
        ("auto@fast", InputError, "must be a baud rate"),
        ("/dev/ttyNone@0", InputError, "must be a baud rate"),
        ("@115200", InputError, "is not cpu, sim, auto"),
        ("gopher://x", InputError, "not a usable port or URL"),
        ("/no/such/port@115200", DeviceError, "cannot open /no/such/port: No such file"),
        ("rfc2217://127.0.0.1", DeviceError, "rfc2217://HOST:PORT"),
        ("socket://127.0.0.1:port", DeviceError, "socket://HOST:PORT"),
    ],
)
def test_a_bad_source_is_explained(source, error, cause):
    with pytest.raises(error, match=cause):
        SerialPort(source)
