"""A board that a Python file outside the package describes."""

import runpy
import traceback
from pathlib import Path

from amaranth.build import ResourceError

from isoweight_boards.board import Board
from isoweight_boards.families import Family
from isoweight_boards.top import board_pins
from isoweight_models.errors import InputError
from isoweight_models.support.messages import visible


def read_board(path: Path) -> Board:
    """Runs the file, which must set `BOARD`."""
    if not path.is_file():
        raise InputError("cannot read: there is no such file", file=str(path))
    try:
        board = runpy.run_path(str(path), run_name="isoweight_board_file").get("BOARD")
        _check(board)
    except (Exception, SystemExit) as error:
        lines = (x.lineno for x in traceback.extract_tb(error.__traceback__) if x[0] == str(path))
        line, cause = max(enumerate(lines), default=(0, None))[1], str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            line, cause = error.lineno, error.msg
        if not isinstance(error, InputError | ResourceError):
            cause = f"{type(error).__name__}: {cause}"
        raise InputError(visible(cause), file=str(path), line=line) from error
    assert isinstance(board, Board)
    return board


def _check(board: object) -> None:
    if not isinstance(board, Board):
        raise InputError("it must set BOARD to an isoweight_boards.board.Board")
    if not isinstance(board.family, Family):
        raise InputError("`family` must be ICE40, ECP5, GW1N or GW2A of isoweight_boards.families")
    words = board.programmer
    if isinstance(words, str) or not words or not all(isinstance(x, str) for x in words):
        raise InputError('`programmer` must be the words of a command, such as ("iceprog", "-S")')
    for name in ("clock_mhz", "link_mhz", "logic_cells", "ram_blocks", "fill", "baud"):
        if not isinstance(value := getattr(board, name), int | float) or not 0 < value < 1e9:
            raise InputError(f"`{name}` must be a positive number, not {value!r}")
    if not isinstance(board.platform, type) and hasattr(board.platform, "resources"):
        raise InputError("`platform` must be the platform's class, not an instance of it")
    platform = board.platform()
    try:
        board.family.placing(platform)
        fits = f"{{{{name}}}}.{board.family.constraints}" in platform.file_templates
    except (AttributeError, KeyError, ValueError):
        fits = False
    if not fits:
        raise InputError(f"its platform is not of the {board.family.name} family")
    board.pll_setting(board.clock_mhz * 1e6)
    board_pins(board, platform)
