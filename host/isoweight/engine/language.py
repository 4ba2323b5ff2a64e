"""What the source of a kernel is made of. None of it needs Numba until the kernel is compiled."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from types import CodeType
from typing import Any

Shape = str | tuple[Any, ...]
"""An argument's type: "i" or "f"; (dtype, dimensions); or (named tuple's class, *its shapes)."""

WORDS = 16
"""Of 64 bits, in a row."""
MOST_RESULTS = 15

while_compiling: ContextVar[Callable[[], AbstractContextManager[Any]]] = ContextVar(
    "while_compiling", default=nullcontext
)
"""Entered round each compilation, so that a run can stop its clock."""

_inlined: set[Callable[..., Any]] = set()


class Intrinsic:
    """Stands in a kernel's source for the operation of this name in `intrinsics`."""

    def __init__(self, name: str) -> None:
        self.name = name


def inline(function: Callable[..., Any]) -> Any:
    """Compile into each kernel that calls it."""
    _inlined.add(function)
    return function


def references(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """The global names that a function reads, with their values."""
    pending = [function.__code__]
    while pending:
        code = pending.pop()
        pending += [x for x in code.co_consts if isinstance(x, CodeType)]
        known = function.__globals__
        yield from ((name, known[name]) for name in code.co_names if name in known)


def is_inlined(value: Any) -> bool:
    return callable(value) and value in _inlined
