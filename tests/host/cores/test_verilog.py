import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from isoweight.cli import main
from isoweight.cores.verilog import verilog
from isoweight_boards import toolchain
from isoweight_models.delay_function import DelayFunction
from isoweight_models.delay_synthesis import delay_function
from isoweight_models.errors import InputError
from isoweight_sim.verilator import find_verilator

SECDED = Path(__file__).parents[3] / "examples/secded"
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")

LOAD, OUT = "load_valid load_ready>", "out_valid> out_ready"
AXI_LOAD = "s_axis_load_tvalid s_axis_load_tready>"
AXI_OUT = "m_axis_tuser> m_axis_tvalid> m_axis_tready"
PORTS = {
    "uniform -n 31": f"load_seed:64 {LOAD} out_value:5> {OUT}",
    "shift -n 33": f"load_mask:33 load_seed:64 {LOAD} out_mask:33> {OUT}",
    "shift -n 2 -k 1 --fast-mixing": f"load_seed:64 {LOAD} out_mask:2> {OUT}",
    "delay -n 8": f"load_weight:4 {LOAD} out_mask:8> out_last> {OUT}",
    "delay -n 12 -k 4": f"out_mask:12> out_last> {OUT}",
    "delay -n 9 --max-k 3": f"load_weight:2 {LOAD} out_mask:9> out_last> {OUT}",
    "conditional -n 6": (
        "load_weight:3 load_seed:64 load_valid load_ready> table_address:4 table_word:32 "
        "table_valid table_ready> out_mask:6> out_valid> out_ready"
    ),
    "uniform -n 300 --interface axis": (
        f"s_axis_load_tdata:64 {AXI_LOAD} m_axis_tdata:16> {AXI_OUT}"
    ),
    "shift -n 33 --interface axis": f"s_axis_load_tdata:104 {AXI_LOAD} m_axis_tdata:40> {AXI_OUT}",
    "delay -n 12 -k 4 --interface axis": f"m_axis_tdata:16> m_axis_tlast> {AXI_OUT}",
    "conditional -n 6 --interface axis": (
        f"s_axis_load_tdata:72 {AXI_LOAD} s_axis_table_tdata:40 s_axis_table_tvalid "
        f"s_axis_table_tready> m_axis_tdata:8> {AXI_OUT}"
    ),
}


def isoweight(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verilog")
    paths = {options: folder / f"file{index}.v" for index, options in enumerate(PORTS)}
    for index, (options, path) in enumerate(paths.items()):
        done = isoweight("verilog", *options.split(), "--name", f"core{index}", "-o", path)
        assert (done.exit_code, done.output) == (0, "")
    return paths


@pytest.mark.parametrize("options", PORTS)
def test_the_ports_are_those_of_the_datasheets(files, options):
    """In order, with `:` before a width and `>` after an output."""
    text = files[options].read_text()
    (names,) = re.findall(r"^module \w+\((.*)\);", text, re.M)
    described = []
    for name in names.split(", "):
        direction, top = re.search(rf"(input|output) (?:\[(\d+):0\] )?{name};", text).groups()
        described.append(name + (f":{int(top) + 1}" if top else "") + ">" * (direction == "output"))
    clocking = "aclk aresetn" if "axis" in options else "clk rst"
    assert " ".join(described) == f"{clocking} {PORTS[options]}"


@needs_icarus
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_the_files_compile_together_in_icarus(files, standard, tmp_path):
    command = ["iverilog", standard, "-o", tmp_path / "out", *files.values()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.verify
def test_the_files_pass_the_checks_of_yosys(files):
    paths = list(files.values())
    script = (
        f"read_verilog {' '.join(p.name for p in paths)}; hierarchy -check; proc; check -assert"
    )
    assert "Warning" not in toolchain.find("yosys").run(["-q", "-p", script], paths[0].parent)


def every_verilator():
    """Each one on PATH, such as a distribution's old release, and the one that cocotb uses."""
    found = [shutil.which("verilator", path=folder) for folder in os.get_exec_path()]
    found.append(find_verilator() and find_verilator().path)
    return sorted({Path(path).resolve() for path in found if path})


@pytest.mark.verify
@pytest.mark.skipif(not every_verilator(), reason="Verilator is not installed")
def test_the_files_pass_the_lint_of_every_verilator(files, tmp_path):
    more = [
        verilog("uniform", n=2),
        verilog("shift", n=2),
        verilog("shift", n=683),
        verilog("shift", n=65, fast_mixing=True),
        verilog("delay", n=2),
        verilog("delay", n=5, k=0),
        verilog("delay", n=64, k=4),
        verilog("delay", n=8, k=3, function=delay_function(8, 3, rounds=10)),
        verilog("conditional", n=31, k=3),
    ]
    for text in [path.read_text() for path in files.values()] + more:
        (tmp_path / "core.v").write_text(text)
        for verilator in every_verilator():
            command = [verilator, "--lint-only", "-Wall", tmp_path / "core.v"]
            done = subprocess.run(command, capture_output=True, text=True)
            assert (done.returncode, done.stderr) == (0, ""), (verilator, text.splitlines()[0])


@needs_icarus
def test_the_secded_example_passes_a_good_decoder_and_fails_a_bad_one(tmp_path):
    (tmp_path / "patterns.v").write_text(verilog("delay", n=39, name="error_patterns"))

    def run(decoder):
        (tmp_path / "secded.v").write_text(decoder)
        sources = [SECDED / "testbench.v", SECDED / "self_test.v", "secded.v", "patterns.v"]
        subprocess.run(["iverilog", *sources], cwd=tmp_path, check=True)
        return subprocess.check_output(["vvp", "a.out"], cwd=tmp_path, text=True).splitlines()[0]

    good = (SECDED / "secded.v").read_text()
    assert run(good) == f"39 corrected, {39 * 38 // 2} detected, 0 missed"
    # This one overlooks the seven pairs of places that differ only in their top bit.
    bad = good.replace("syndrome != 0", "syndrome[4:0] != 0")
    assert run(bad) == "39 corrected, 734 detected, 7 missed"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["shift", "-n", 1], "n must be"),
        (["delay", "-n", 8, "-k", 9], "k must be"),
        (["uniform", "-n", 8, "-k", 2], "k does not apply"),
        (["delay", "-n", 8, "--fast-mixing"], "only to the shift"),
        (["shift", "-n", 8, "--max-k", 3], "only to a delay generator"),
        (["delay", "-n", 8, "--max-k", 7], "from 2 to 6"),
        (["shift", "-n", 8, "--name", "a; b"], "letters, digits"),
        (["shift", "-n", 8, "--name", "core\n"], "letters, digits"),
        (["shift", "-n", 8, "--name", ""], "letters, digits"),
        (["shift", "-n", 8, "--name", "logic"], "keyword"),
        (["delay", "-n", 2, "--name", "clk"], "one of its ports"),
        (["delay", "-n", 2, "--interface", "avalon"], "not one of 'stream', 'axis'"),
    ],
)
def test_bad_input_leaves_the_old_file(arguments, cause, tmp_path):
    (path := tmp_path / "core.v").write_text("old")
    done = isoweight("verilog", *arguments, "-o", path)
    assert (done.exit_code, path.read_text()) == (2, "old")
    assert cause in done.stderr


def test_a_function_must_suit_the_core():
    with pytest.raises(InputError, match="is for n = 6 and k = 2"):
        verilog("delay", n=7, k=2, function=delay_function(6, 2))
    with pytest.raises(InputError, match="reaches 6 of the 15"):
        verilog("delay", n=6, k=2, function=DelayFunction(6, 2, ()))


def test_delay_function_prints_and_builds(tmp_path):
    done = isoweight("delay-function", "-n", 8, "-k", 2, "--verilog", tmp_path / "d.v", "--name=d")
    assert done.stdout.splitlines()[0] == "D = x[1] | x[2] | x[3]"
    assert "period: 28" in done.stdout
    assert (tmp_path / "d.v").read_text() == verilog(
        "delay", n=8, k=2, name="d", function=delay_function(8, 2)
    )
