"""Reliability of fault-tolerant systems from equal-weight fault masks.

    result = isoweight.estimate(isoweight.load("model.toml"))

The names in `__all__` are the public API. Each is imported on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from isoweight import boards, diagnosis, distortion, gl, hierarchy, study
    from isoweight.core.result import Interrupted, Progress, Result, SourceFailed, Stratum
    from isoweight.cores.vectors import vectors
    from isoweight.cores.verilog import verilog
    from isoweight.estimators.compare import Comparison, compare
    from isoweight.estimators.estimate import estimate
    from isoweight.formats import Summary, check, load, save
    from isoweight.formats.examples import example
    from isoweight_models.delay_function import DelayFunction
    from isoweight_models.delay_synthesis import delay_function
    from isoweight_models.errors import DeviceError, InputError, IsoweightError, ToolError
    from isoweight_models.systems.system import System

_MODULES = ("boards", "diagnosis", "distortion", "gl", "hierarchy", "study")
_HOMES = {
    "isoweight.formats.examples": ("example",),
    "isoweight.estimators.compare": ("Comparison", "compare"),
    "isoweight.estimators.estimate": ("estimate",),
    "isoweight.formats": ("Summary", "check", "load", "save"),
    "isoweight.core.result": ("Interrupted", "Progress", "Result", "SourceFailed", "Stratum"),
    "isoweight.cores.vectors": ("vectors",),
    "isoweight.cores.verilog": ("verilog",),
    "isoweight_models.delay_function": ("DelayFunction",),
    "isoweight_models.delay_synthesis": ("delay_function",),
    "isoweight_models.errors": ("DeviceError", "InputError", "IsoweightError", "ToolError"),
    "isoweight_models.systems.system": ("System",),
}

__all__ = [
    "Comparison",
    "DelayFunction",
    "DeviceError",
    "InputError",
    "Interrupted",
    "IsoweightError",
    "Progress",
    "Result",
    "SourceFailed",
    "Stratum",
    "Summary",
    "System",
    "ToolError",
    "boards",
    "check",
    "compare",
    "delay_function",
    "diagnosis",
    "distortion",
    "estimate",
    "example",
    "gl",
    "hierarchy",
    "load",
    "save",
    "study",
    "vectors",
    "verilog",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'isoweight' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
