"""The FuseSoC generator. FuseSoC runs it in an empty folder, with the path of its parameters.

It calls the `isoweight` command, as FuseSoC's Python need not be the one that has the package.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import yaml

_FLAGS = {"n": "-n", "k": "-k", "max_k": "--max-k", "name": "--name", "interface": "--interface"}
_PARAMETERS = ("core", *_FLAGS, "fast_mixing")


def generate(request: Path) -> int | str:
    """Returns an exit status, or the message to exit with."""
    given = yaml.safe_load(request.read_text(encoding="utf-8"))
    parameters = given.get("parameters") or {}
    if unknown := [name for name in parameters if name not in _PARAMETERS]:
        return f"no parameter is called {unknown[0]!r}; there are {', '.join(_PARAMETERS)}"
    if missing := [name for name in ("core", "n") if name not in parameters]:
        return f"the isoweight generator needs the parameter {missing[0]!r}"
    if not isinstance(fast_mixing := parameters.get("fast_mixing", False), bool):
        return f"fast_mixing must be true or false, not {fast_mixing!r}"
    if (program := shutil.which("isoweight")) is None:
        return "isoweight is not on PATH: install it where FuseSoC runs"

    # Some tools gather every file in one folder, so each gets the name of its generated core.
    stem = "".join(x if x.isalnum() else "_" for x in given["vlnv"].split(":")[2])
    command = [program, "verilog", "-o", f"{stem}.v", *["--fast-mixing"] * fast_mixing]
    for name, flag in _FLAGS.items():
        command += [flag, str(parameters[name])] if name in parameters else []
    if status := subprocess.call([*command, "--", str(parameters["core"])]):
        return status
    core = {
        "name": given["vlnv"],
        "filesets": {"rtl": {"files": [f"{stem}.v"], "file_type": "verilogSource"}},
        "targets": {"default": {"filesets": ["rtl"]}},
    }
    Path(f"{stem}.core").write_text("CAPI=2:\n" + yaml.safe_dump(core), encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(generate(Path(sys.argv[1])))
