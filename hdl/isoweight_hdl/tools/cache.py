"""A cache of build products that concurrent processes can share."""

import hashlib
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

import filelock

from isoweight_hdl.tools.folders import cache_root as cache_root
from isoweight_models.errors import ToolError

_COMPLETE = "complete"


def cached(kind: str, inputs: Iterable[str], build: Callable[[Path], None]) -> Path:
    """The folder that `build` filled for these inputs, calling it only if there is none yet.

    One process builds while the others wait. A build that fails or is killed leaves its logs,
    but doesn't count as done.
    """
    key = hashlib.sha256("\0".join(inputs).encode()).hexdigest()[:24]
    folder = cache_root() / kind / key
    try:
        if not (folder / _COMPLETE).exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(folder.with_suffix(".lock")):
                if not (folder / _COMPLETE).exists():
                    shutil.rmtree(folder, ignore_errors=True)
                    folder.mkdir()
                    build(folder)
                    (folder / _COMPLETE).touch()
    except OSError as error:
        raise ToolError(
            f"cannot build in {folder}: {error.strerror or error}. "
            "Set ISOWEIGHT_CACHE to a folder that you can write to"
        ) from error
    return folder
