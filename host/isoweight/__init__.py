"""Reliability of fault-tolerant systems from equal-weight fault masks.

    >>> result = isoweight.estimate(isoweight.load("model.toml"))  # doctest: +SKIP

The names in `__all__` are the public API. Each is imported on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from isoweight.estimation import estimate
    from isoweight.formats import load
    from isoweight.result import Interrupted, Progress, Result, SourceFailed, Stratum
    from isoweight_models.errors import DeviceError, InputError, IsoweightError, ToolError
    from isoweight_models.system import System

_HOMES = {
    "isoweight.estimation": ("estimate",),
    "isoweight.formats": ("load",),
    "isoweight.result": ("Interrupted", "Progress", "Result", "SourceFailed", "Stratum"),
    "isoweight_models.errors": ("DeviceError", "InputError", "IsoweightError", "ToolError"),
    "isoweight_models.system": ("System",),
}

__all__ = [
    "DeviceError",
    "InputError",
    "Interrupted",
    "IsoweightError",
    "Progress",
    "Result",
    "SourceFailed",
    "Stratum",
    "System",
    "ToolError",
    "estimate",
    "load",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'isoweight' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
