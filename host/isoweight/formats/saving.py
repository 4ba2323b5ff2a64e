"""Writes a system as a model file or a fault tree."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, unknown
from isoweight_models.systems.system import System

Format = Literal["toml", "mef"]

_SUFFIXES: dict[str, Format] = {".toml": "toml", ".xml": "mef", ".opsa": "mef"}


def save(
    system: System,
    path: str | os.PathLike[str],
    *,
    to: Format | None = None,
    time: float | None = None,
) -> tuple[str, ...]:
    """Write a system as a model file or an Open-PSA fault tree, atomically.

    Args:
        system: What to write.
        path: The file.
        to: "toml" or "mef". By default, the suffix tells.
        time: A mission time to write in place of the system's own.

    Returns:
        Notices of whatever had to change on the way.

    Raises:
        InputError: The format cannot hold this system, or the file cannot be written.
    """
    from isoweight.core.files import write_text

    to = to or _SUFFIXES.get(Path(path).suffix.lower())
    if to is None:
        raise InputError(
            f"name it .toml or .xml, or give {argument('to', 'toml')} or {argument('to', 'mef')}",
            file=str(path),
        )
    text, notices = render(system, to, time)
    write_text(path, text)
    return notices


def render(system: System, to: Format, time: float | None = None) -> tuple[str, tuple[str, ...]]:
    """The text that `save` writes, and its notices."""
    if time is not None:
        system.probabilities(time)
        system = replace(system, time=time)
    notices: list[str] = []
    if to == "toml":
        from isoweight.formats.toml.writer import model_text

        return model_text(system, notices), tuple(notices)
    if to == "mef":
        from isoweight.formats.mef.writer import fault_tree_text

        return fault_tree_text(system, notices), tuple(notices)
    raise InputError(unknown("format", to, ("toml", "mef")))
