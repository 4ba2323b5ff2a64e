"""The `board` command, stand-ins for programs, and the outlines of bitstreams."""

import stat

from click.testing import CliRunner

from isoweight.cli import main

# The first and last bytes of what icepack, ecppack and gowin_pack write.
HX8K = bytes.fromhex("ff0000ff7eaa997e510001059200206203677201108200001100 00002298a0010600")
UP5K = bytes.fromhex("ff0000ff7eaa997e510001059200206202b38200007201501100 000022df62010600")
ECP5_25F = bytes.fromhex("ff00ffffffbdb3ffffffff3b000000e200000041111043 88885e000000ffffffff")
GW1N_9C = "".join(
    f"{int(line, 16):0{4 * len(line)}b}\n"
    for line in ("f" * 40, "ffff", "a5c3", "060000001100481b", "08000000", "ffff")
).encode()


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(path.stat().st_mode | stat.S_IXUSR)
    return path


def board_command(*arguments):
    return CliRunner().invoke(main, ["board", *map(str, arguments)])
