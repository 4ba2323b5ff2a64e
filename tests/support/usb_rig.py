"""Stand-ins for the system's list of serial ports."""

from serial.tools.list_ports_common import ListPortInfo

from isoweight_boards import usb


def usb_port(device, bridge=usb.FT2232H, location="1-1:1.1", serial_number=None, folder=None):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid, port.location = bridge[0], bridge[1], location
    port.serial_number, port.usb_device_path = serial_number, folder
    return port


def plug_in(monkeypatch, *ports):
    monkeypatch.setattr(usb.list_ports, "comports", lambda: list(ports))
