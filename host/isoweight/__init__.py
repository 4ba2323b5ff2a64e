"""Reliability of fault-tolerant systems from equal-weight fault masks.

    result = isoweight.estimate(isoweight.load("model.toml"))

The names in `__all__` are the public API. Each is imported on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from isoweight import boards, gl, study
    from isoweight.analyses import diagnosis, distortion, hierarchy
    from isoweight.comparison import Comparison, compare
    from isoweight.estimation import estimate
    from isoweight.formats import Summary, check, load, save
    from isoweight.result import Interrupted, Progress, Result, SourceFailed, Stratum
    from isoweight.vector_streams import vectors
    from isoweight.verilog_export import verilog
    from isoweight_models.delay_function import DelayFunction
    from isoweight_models.delay_synthesis import delay_function
    from isoweight_models.errors import DeviceError, InputError, IsoweightError, ToolError
    from isoweight_models.system import System

_MODULES = {
    "isoweight": ("boards", "gl", "study"),
    "isoweight.analyses": ("diagnosis", "distortion", "hierarchy"),
}
_HOMES = {
    "isoweight.comparison": ("Comparison", "compare"),
    "isoweight.estimation": ("estimate",),
    "isoweight.formats": ("Summary", "check", "load", "save"),
    "isoweight.result": ("Interrupted", "Progress", "Result", "SourceFailed", "Stratum"),
    "isoweight.vector_streams": ("vectors",),
    "isoweight.verilog_export": ("verilog",),
    "isoweight_models.delay_function": ("DelayFunction",),
    "isoweight_models.delay_synthesis": ("delay_function",),
    "isoweight_models.errors": ("DeviceError", "InputError", "IsoweightError", "ToolError"),
    "isoweight_models.system": ("System",),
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
    "gl",
    "hierarchy",
    "load",
    "save",
    "study",
    "vectors",
    "verilog",
]


def __getattr__(name: str) -> Any:
    for package, modules in _MODULES.items():
        if name in modules:
            return import_module(f"{package}.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'isoweight' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
