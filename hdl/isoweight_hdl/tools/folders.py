"""Where every cache goes: our own, our kernels', Matplotlib's, and those of WebAssembly tools.

Each tool keeps its usual folder, unless `ISOWEIGHT_CACHE` is set or that folder cannot be written.
A tool's own variable, such as `MPLCONFIGDIR`, is always obeyed.
"""

import atexit
import os
import shutil
import site
import stat
import sys
import tempfile
from functools import cache
from pathlib import Path

from isoweight_models.errors import ToolError


def cache_root() -> Path:
    """`$ISOWEIGHT_CACHE`, or the user's cache folder, or else a temporary one."""
    return _chosen() or _usual() or _temporary()


def tool_environment() -> dict[str, str]:
    """The environment in which to run Yosys, nextpnr and SymbiYosys from their wheels."""
    environment = dict(os.environ)
    if _chosen() or not _usual():
        folder = str(_folder("wasmtime"))
        # wasmtime has no variable of its own, and fails without a home even if it has a cache.
        environment |= {"XDG_CACHE_HOME": folder, "XDG_CONFIG_HOME": folder}
        if not _usual() or sys.platform == "darwin":
            environment.setdefault("PYTHONUSERBASE", site.getuserbase())
            environment["HOME"] = folder
        environment.setdefault("YOWASP_CACHE_DIR", folder)
    return environment


def kernel_folder(module: str) -> Path:
    """Where compiled kernels are kept: beside this module's bytecode, if that can be written."""
    beside = Path(module).with_name("__pycache__")
    return beside if not _chosen() and _writable(beside) else _folder("kernels")


def place_matplotlib_cache() -> None:
    """Call this before importing Matplotlib."""
    if not os.environ.get("MPLCONFIGDIR") and (_chosen() or not _usual()):
        os.environ["MPLCONFIGDIR"] = str(_folder("matplotlib"))


def _folder(name: str) -> Path:
    """These caches only save time, so one that cannot be written is no reason to stop."""
    folder = cache_root() / name
    if not _writable(folder):
        folder = _temporary() / name
        folder.mkdir(exist_ok=True)
    return folder


def _chosen() -> Path | None:
    chosen = os.environ.get("ISOWEIGHT_CACHE")
    return Path(chosen).absolute() if chosen else None


def _usual() -> Path | None:
    import platformdirs

    try:
        folder = platformdirs.user_cache_path("isoweight")
    except (RuntimeError, KeyError, OSError):  # there is no home
        return None
    return folder if folder.is_absolute() and _writable(folder) else None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def _temporary() -> Path:
    """A cache holds code that is run, so the folder must be this user's alone."""
    try:
        if hasattr(os, "getuid"):
            folder = Path(tempfile.gettempdir(), f"isoweight-{os.getuid()}")
            if not os.path.lexists(folder):
                folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            private = stat.S_ISDIR(found.st_mode) and not found.st_mode & 0o077
            if private and found.st_uid == os.getuid():
                return folder
        return _for_this_process()
    except OSError as error:
        raise ToolError(
            "there is nowhere to keep compiled code: set ISOWEIGHT_CACHE to a folder that you "
            "can write to"
        ) from error


@cache
def _for_this_process() -> Path:
    folder = tempfile.mkdtemp(prefix="isoweight-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
