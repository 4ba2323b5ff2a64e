"""The cores as Verilog for other designs."""

import re
from importlib import metadata

from isoweight.cores.verilog_keywords import KEYWORDS
from isoweight_models.delay_function import DelayFunction
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument

LINT_WAIVERS = ("DECLFILENAME", "UNSIGNED", "UNUSED", "WIDTH")
"""The warnings of `verilator -Wall` that the text turns off for itself.

A release stops at a name that it doesn't know, so these are the old names of whole groups.
"""

_INTERFACE_NOTES = {
    "stream": (
        "// Reset is synchronous and active high. A stream transfers on a rising edge of clk with",
        "// valid and ready both high. Bit i of a mask is cell i.",
    ),
    "axis": (
        "// AXI4-Stream, with a synchronous reset. Each field of a tdata begins at a whole byte.",
        "// tuser marks the first transfer of a stream. Bit i of a mask is cell i.",
    ),
}


def verilog(
    core: str,
    *,
    n: int,
    k: int | None = None,
    max_k: int | None = None,
    name: str | None = None,
    fast_mixing: bool = False,
    function: DelayFunction | None = None,
    interface: str = "stream",
) -> str:
    """One self-contained Verilog-2005 module.

    Args:
        core: `"uniform"`, `"shift"`, `"delay"` or `"conditional"`.
        n: Cells in a mask, or values of `uniform`: from 2 to 1024.
        k: Fixes the weight at build time. By default it is loaded at run time.
        max_k: The greatest weight that `delay` can be loaded with, from 2 to 12. That makes a
            core far smaller and faster than one for any weight.
        name: The module's name. By default, `isoweight_` and the core's.
        fast_mixing: Chooses the shuffle variant of `shift`.
        function: From `delay_function(n, k)`. It is built into `delay` in place of the general
            rule.
        interface: `"stream"` for a port to each field, or `"axis"` for AXI4-Stream.

    Returns:
        The text of the module.

    Raises:
        InputError: An argument is out of range or doesn't apply to the core, or the name is not a
            Verilog identifier.
    """
    from isoweight_hdl.tools.catalogue import CoreSpec

    if not isinstance(interface, str) or interface not in _INTERFACE_NOTES:
        raise InputError(f"{argument('interface')} must be stream or axis, not {interface!r}")
    choice = CoreSpec(core, n, k, fast_mixing, function, interface == "axis", max_k)
    name = f"isoweight_{core}" if name is None else name
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,119}", name):
        raise InputError(
            f"the module name {name!r} must be 1 to 120 ASCII letters, digits and underscores, "
            "and not begin with a digit"
        )
    if name in KEYWORDS:
        raise InputError(f"the module name {name!r} is a keyword of Verilog or SystemVerilog")
    if function is not None:
        function.check()
    design = choice.design(name)
    if any(port.name == name for port in design.ports):
        raise InputError(f"the module name {name!r} is also the name of one of its ports")

    options = [f"n = {n}", *([] if k is None else [f"k = {k}"])]
    options += [] if max_k is None else [f"k up to {max_k}"]
    options += ["fast mixing"] * fast_mixing + ["synthesised delay function"] * bool(function)
    lines = [
        f"// The {core} core of isoweight {metadata.version('isoweight')}: {', '.join(options)}.",
        "// SPDX-License-Identifier: BSD-2-Clause",
        *_INTERFACE_NOTES[interface],
        "/* verilator lint_save */",
        *(f"/* verilator lint_off {waiver} */" for waiver in LINT_WAIVERS),
        design.verilog.rstrip(),
        "/* verilator lint_restore */",
    ]
    return "\n".join(lines) + "\n"
