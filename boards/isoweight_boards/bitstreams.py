"""Reads which die a bitstream is for, from the commands at its start and end."""

import re
from typing import NamedTuple

# By the width of a configuration bank, less one, and its height.
_ICE40 = {
    "00b50050": "iCE40-384",
    "014b0090": "iCE40-1K",
    "028f00b0": "iCE40LM-4K",
    "02b300b0": "iCE5LP-4K",
    "02b30150": "iCE40UP-5K",
    "03670110": "iCE40-8K",
}
# These two by JTAG ID.
_ECP5 = {
    "21111043": "LFE5U-12F",
    "41111043": "LFE5U-25F",
    "41112043": "LFE5U-45F",
    "41113043": "LFE5U-85F",
    "01111043": "LFE5UM-25F",
    "01112043": "LFE5UM-45F",
    "01113043": "LFE5UM-85F",
    "81111043": "LFE5UM5G-25F",
    "81112043": "LFE5UM5G-45F",
    "81113043": "LFE5UM5G-85F",
}
_GOWIN = {"1100581b": "GW1N-9", "1100481b": "GW1N-9C", "0000081b": "GW2A-18"}

DIES = frozenset([*_ICE40.values(), *_ECP5.values(), *_GOWIN.values()])
_HEADER_BYTES = 4096
_ICE40_START = rb"\x7e\xaa\x99\x7e.{0,16}?\x62(..)(?:\x82..)?\x72(..)"
_ECP5_START = rb"\xff\xff\xbd\xb3.{0,32}?\xe2\0\0\0(....)"
_GOWIN_START = rb"\n1010010111000011\r?\n000001100{24}([01]{32})\r?\n"
_GOWIN_END = rb"\n000010000{24}\r?\n"


class Target(NamedTuple):
    """`whole` says that the file has the command that starts the chip."""

    die: str
    whole: bool


def bitstream_target(data: bytes) -> Target | None:
    """None if it is not a bitstream of a supported family."""
    start, end = data[:_HEADER_BYTES], data[-_HEADER_BYTES:]
    if found := re.search(_ICE40_START, start, re.DOTALL):
        die = _ICE40.get(b"".join(found.groups()).hex(), "unknown iCE40")
        return Target(die, bool(re.search(rb"\x22..\x01\x06", end, re.DOTALL)))
    if found := re.search(_ECP5_START, start, re.DOTALL):
        return Target(_ECP5.get(found[1].hex(), "unknown ECP5"), b"\x5e\0\0\0\xff" in end[-64:])
    if found := re.search(_GOWIN_START, start):
        die = _GOWIN.get(f"{int(found[1], 2):08x}", "unknown Gowin chip")
        return Target(die, bool(re.search(_GOWIN_END, end)))
    return None
