"""Loads a bitstream with the board's usual programmer."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from isoweight_boards import usb
from isoweight_boards.bitstreams import DIES, bitstream_target
from isoweight_boards.board import Board
from isoweight_models.errors import DeviceError, InputError, ToolError
from isoweight_models.support.messages import argument, quoted, visible

_LARGEST_FILE = 1 << 26


def flash_command(board: Board, bitstream: Path, port: str | None = None) -> list[str]:
    """`port` is the serial port or the USB serial number of one of the attached boards.

    As in Amaranth, a variable such as `ICEPROG` names the programmer to use instead.
    """
    _check_target(board, bitstream)
    program, *arguments = board.programmer
    arguments += _choice(board, port)
    # An absolute path can't be taken for an option.
    return [os.environ.get(_variable(program), program), *arguments, str(bitstream.absolute())]


def flash_bitstream(board: Board, bitstream: Path, port: str | None = None) -> list[str]:
    """Returns the command that it ran."""
    command = flash_command(board, bitstream, port)
    if shutil.which(command[0]) is None:
        variable = _variable(board.programmer[0])
        raise ToolError(f"{command[0]} not found: install it, or set {variable} to its path")
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode:
        said = visible(" / ".join(done.stdout.strip().splitlines()[-3:]))
        raise ToolError(
            f"{command[0]} failed: {said or f'exit status {done.returncode}'}. "
            f"Is the board plugged in, and may you write to its USB device? {board.advice}".strip()
        )
    # iceprog exits with 0 whatever the chip's DONE pin shows. It is rightly low until the end.
    if re.findall(r"^cdone: (\w+)", done.stdout, re.MULTILINE)[-1:] == ["low"]:
        raise DeviceError(
            f"the FPGA didn't start: {command[0]} ended with `cdone: low`. "
            + (board.advice or f"Is this board the {board.title}?")
        )
    return command


def _check_target(board: Board, bitstream: Path) -> None:
    try:
        with bitstream.open("rb") as file:
            target = bitstream_target(file.read(_LARGEST_FILE))
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", file=str(bitstream)) from error
    wrong, die = f"is not a bitstream for the {board.title}", board.family.die(board.platform())
    if target is None:
        raise InputError(wrong, file=str(bitstream))
    if target.die != die and DIES & {die, target.die}:
        raise InputError(f"{wrong}: it is for the {target.die}, not the {die}", file=str(bitstream))
    if not target.whole:
        raise InputError("is cut short: build or copy it again", file=str(bitstream))


def _choice(board: Board, port: str | None) -> list[str]:
    """The programmer's arguments that pick the board. Left alone, it takes the first it finds."""
    if board.bridge is None:
        if port is not None:
            raise InputError(f"{argument('port')} needs a board whose `bridge` is known")
        return []
    boards = usb.attached([board.bridge])
    names = visible(", ".join(map(str, boards)))
    if port is None:
        if len(boards) > 1:
            raise InputError(f"several boards are attached, so give {argument('port')}: {names}")
        return []
    path = os.path.realpath(port) if "\0" not in port else port
    chosen = [x for x in boards if port == x.serial_number or path == os.path.realpath(x.port)]
    if len(chosen) != 1:
        raise InputError(
            f"{argument('port')} {quoted(port)} must be the port or the serial number of one "
            f"attached {board.title}. Attached: {names or 'none'}"
        )
    if len(boards) == 1:
        return []
    serial_number, address = chosen[0].serial_number, chosen[0].address
    unique = serial_number and [x.serial_number for x in boards].count(serial_number) == 1
    program = Path(board.programmer[0]).stem
    if program == "iceprog" and unique:
        return ["-d", f"s:{board.bridge.vendor:#06x}:{board.bridge.product:#06x}:{serial_number}"]
    if program == "iceprog" and address:
        return ["-d", f"d:{address[0]:03}/{address[1]:03}"]
    if program == "openFPGALoader" and unique:
        return [f"--ftdi-serial={serial_number}"]
    if program == "openFPGALoader" and address:
        return [f"--busdev-num={address[0]}:{address[1]}"]
    raise InputError(f"{program} can't be told which of these to take, so unplug the rest: {names}")


def _variable(program: str) -> str:
    return re.sub(r"\W", "_", program).upper()
