"""The supported boards: one module each, with a `BOARD`."""

import importlib
import pkgutil

from isoweight_boards.board import Board
from isoweight_models.errors import InputError


def all_boards() -> list[Board]:
    """The `BOARD` of each module in this package."""
    modules = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return [importlib.import_module(f"{__name__}.{name}").BOARD for name in modules]


def find_board(name: str) -> Board:
    boards = {board.name: board for board in all_boards()}
    if name not in boards:
        raise InputError(f"no board is called {name!r}; there are {', '.join(boards)}")
    return boards[name]
