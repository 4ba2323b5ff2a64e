"""Loads a bitstream with the board's usual programmer."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from isoweight_boards.board import Board
from isoweight_models.errors import InputError, ToolError


def flash_command(board: Board, bitstream: Path) -> list[str]:
    """As in Amaranth, a variable such as `ICEPROG` names the programmer to use instead."""
    try:
        with bitstream.open("rb") as file:
            start = file.read(256)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", file=str(bitstream)) from error
    if board.family.preamble not in start:
        raise InputError(f"is not a bitstream for the {board.title}", file=str(bitstream))
    program, *arguments = board.programmer
    # An absolute path can't be taken for an option.
    return [os.environ.get(_variable(program), program), *arguments, str(bitstream.absolute())]


def flash_bitstream(board: Board, bitstream: Path) -> list[str]:
    """Returns the command that it ran."""
    command = flash_command(board, bitstream)
    if shutil.which(command[0]) is None:
        variable = _variable(board.programmer[0])
        raise ToolError(f"{command[0]} not found: install it, or set {variable} to its path")
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode:
        said = " / ".join((done.stdout + done.stderr).strip().splitlines()[-3:])
        raise ToolError(
            f"{command[0]} failed: {said or f'exit status {done.returncode}'}. "
            "Is the board plugged in, and may you write to its USB device?"
        )
    return command


def _variable(program: str) -> str:
    return re.sub(r"\W", "_", program).upper()
