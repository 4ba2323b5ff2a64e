"""The supported boards: a module for each kind, with its `BOARDS`."""

import importlib
import pkgutil
from pathlib import Path

from isoweight_boards.board import Board
from isoweight_boards.board_file import read_board
from isoweight_models.errors import InputError

_ALIASES = {"ulx3s-85f": "ulx3s"}


def all_boards() -> list[Board]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return [x for name in names for x in importlib.import_module(f"{__name__}.{name}").BOARDS]


def board_key(name: str) -> str:
    """One spelling for each board: its name, or its file's absolute path."""
    return str(Path(name).absolute()) if name.endswith(".py") else _ALIASES.get(name, name)


def find_board(name: str) -> Board:
    """A supported board by its name, or the one in a file whose name ends in `.py`."""
    if name.endswith(".py"):
        return read_board(Path(name))
    boards = {board.name: board for board in all_boards()}
    if board_key(name) not in boards:
        raise InputError(
            f"no board is called {name!r}; there are {', '.join(boards)}, or give a FILE.py"
        )
    return boards[board_key(name)]
