"""An iCE40 bitstream as a port: unpacked by IceStorm, compiled by Verilator, driven at its pins."""

import ctypes
import math
import os
import re
import subprocess
from pathlib import Path

from isoweight_boards import toolchain
from isoweight_sim.gate_level import cell_models
from isoweight_sim.verilator import find_verilator

# The PLL is analogue. Its stand-in passes on the oscillator, which is then driven at the rate that
# the PLL's settings in the bitstream would give.
_PLL = """
module pll_stand_in #(parameter {parameters}) (
  input {reference}, RESETB, BYPASS, EXTFEEDBACK, LATCHINPUTVALUE, SDI, SCLK,
  input [7:0] DYNAMICDELAY,
  output PLLOUTCORE, PLLOUTGLOBAL, LOCK, SDO);
  reg [6:0] waited = 0;
  always @(posedge {reference}) if (!LOCK) waited <= waited + 1;
  assign LOCK = waited[6] && RESETB && !BYPASS;
  assign PLLOUTCORE = {reference}, PLLOUTGLOBAL = {reference};
endmodule
"""
_QUIET_BYTES = 4000


def _run(command, folder, **options):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


class BitstreamPort:
    """`pins` gives the package's pins for `oscillator`, `rx`, `tx` and an active-low `button`."""

    name, patience, reply_bytes = "bitstream", math.inf, 2048

    def __init__(self, bitstream, folder, *, package, pins, oscillator_hz, baud):
        (folder / "top.bin").write_bytes(Path(bitstream).read_bytes())
        (folder / "top.pcf").write_text("".join(f"set_io {x} {pin}\n" for x, pin in pins.items()))
        toolchain.find("iceunpack").run(["top.bin", "top.asc"], folder)
        # Debian's script needs Debian's Python.
        system = os.environ | {"PATH": os.pathsep.join([os.defpath, os.environ["PATH"]])}
        command = ["icebox_vlog", "-s", "-d", package, "-p", "top.pcf", "top.asc"]
        netlist = _run(command, folder, env=system)

        # It declares its ports again as wires, which only the older style of header allows.
        header = re.search(r"module chip \((.*)\);", netlist)
        ports = header[1].split(", ")
        names = ", ".join(port.split()[1] for port in ports)
        netlist = netlist.replace(header[0], f"module chip ({names});\n{'; '.join(ports)};")

        # It leaves out the fixed wire from the PLL's own pad.
        netlist = re.sub(r"\.PACKAGEPIN\(\w+\)", ".PACKAGEPIN(oscillator)", netlist)

        (pll,) = re.finditer(r"SB_PLL40_(PAD|CORE) #\((.*?)\n\)", netlist, re.DOTALL)
        settings = dict(re.findall(r"\.(\w+)\((.*)\)", pll[2]))
        assert settings["FEEDBACK_PATH"] == '"SIMPLE"'
        r, f, q = (int(settings[f"DIV{x}"].partition("'b")[2], 2) for x in "RFQ")
        self.clock_hz = oscillator_hz * (f + 1) / (r + 1) / 2**q
        stand_in = _PLL.format(
            parameters=", ".join(f"{name} = 0" for name in settings),
            reference="PACKAGEPIN" if pll[1] == "PAD" else "REFERENCECLK",
        )
        sources = [
            "`define NO_ICE40_DEFAULT_ASSIGNMENTS",
            cell_models(toolchain.find("yosys")),
            netlist.replace(f"SB_PLL40_{pll[1]}", "pll_stand_in"),
            stand_in,
            "module pins(input oscillator, input rx, output tx);",
            "  chip chip(.oscillator(oscillator), .rx(rx), .tx(tx), .button(1'b1));",
            "endmodule",
        ]
        (folder / "pins.v").write_text("\n".join(sources))

        verilator = find_verilator()
        environment = os.environ | verilator.environment()
        environment["MAKEFLAGS"] += " OPT_FAST=-O1"
        command = [
            verilator.path,
            "--cc",
            "--exe",
            "--build",
            "--top-module",
            "pins",
            "--no-timing",
        ]
        command += ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--output-split", "0", "-o", "pins.so"]
        command += ["-CFLAGS", "-fPIC", "-LDFLAGS", "-shared"]
        _run([*command, "pins.v", Path(__file__).with_suffix(".cpp")], folder, env=environment)
        self._chip = ctypes.CDLL(str(folder / "obj_dir" / "pins.so"))
        self._chip.power_up(ctypes.c_double(self.clock_hz / baud))
        self._unsent, self._quiet = b"", 0
        self._exchange(b"", 20)

    def _exchange(self, data, rest):
        out, size = ctypes.create_string_buffer(2 * (len(data) + rest)), ctypes.c_size_t
        count = self._chip.exchange(data, size(len(data)), size(rest), out)
        return out.raw[:count]

    def write(self, data):
        self._unsent += data

    def read(self, expected):
        data, self._unsent = self._exchange(self._unsent, 20), b""
        self._quiet = 0 if data else self._quiet + 20
        return data if self._quiet < _QUIET_BYTES else None

    def close(self):
        pass
