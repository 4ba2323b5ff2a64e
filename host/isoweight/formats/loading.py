"""Chooses the reader for a file."""

import os
from collections.abc import Sequence
from pathlib import Path

from isoweight.formats.request import Request
from isoweight_models.errors import InputError
from isoweight_models.laws import Fixed
from isoweight_models.system import System


def load(
    *paths: str | os.PathLike[str],
    top: str | None = None,
    terminals: Sequence[str] | None = None,
    q: float | None = None,
    probabilities: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
) -> System:
    """Read a system from a model file."""
    from isoweight.formats.toml_reader import read_model

    if len(paths) != 1:
        raise InputError("give one model file")
    request = Request(top=top, default=None if q is None else Fixed(q), encoding=encoding)
    return read_model(request.read(Path(paths[0])), request)
