import os
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata, resources
from itertools import islice

import pytest

from isoweight_models.delay import delay_vectors

yaml = pytest.importorskip("yaml")
LIBRARY = resources.files("isoweight.cores") / "fusesoc"
# A user has both commands on PATH. Under `make`, this environment's folder is not.
ENVIRONMENT = os.environ | {
    "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
}

USER_CORE = """CAPI=2:
name: ::bench:1
filesets:
  bench:
    files: [bench.v]
    file_type: verilogSource
    depend: ["isoweight:cores:generator"]
generate:
  pairs:
    generator: isoweight
    parameters: {core: delay, n: 5, k: 2, name: pairs, interface: axis}
targets:
  sim:
    default_tool: icarus
    filesets: [bench]
    generate: [pairs]
    toplevel: bench
"""
BENCH = """module bench;
  reg clk = 0;
  wire [7:0] mask;
  wire valid, last;
  pairs pairs(.aclk(clk), .aresetn(1'b1), .m_axis_tdata(mask), .m_axis_tlast(last),
              .m_axis_tvalid(valid), .m_axis_tready(1'b1));
  always #1 clk = ~clk;
  always @(posedge clk) if (valid) begin
    $display("mask %0d", mask);
    if (last) $finish;
  end
endmodule
"""


@pytest.mark.verify
@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")
def test_a_user_s_core_is_built_and_simulated_with_a_generated_one(tmp_path):
    pytest.importorskip("fusesoc")
    (tmp_path / "bench.core").write_text(USER_CORE)
    (tmp_path / "bench.v").write_text(BENCH)
    (tmp_path / "fusesoc.conf").write_text(f"[main]\ncache_root = {tmp_path / 'cache'}\n")
    command = [sys.executable, "-m", "fusesoc.main", "--config", "fusesoc.conf"]
    command += ["--cores-root", str(LIBRARY), "--cores-root", ".", "run", "--target=sim", "::bench"]
    done = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    masks = [int(line[5:]) for line in done.stdout.splitlines() if line.startswith("mask ")]
    assert masks == list(delay_vectors(5, 2))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"core": "shift"}, "needs the parameter 'n'"),
        ({"core": "shift", "n": 8, "width": 8}, "no parameter is called 'width'"),
        ({"core": "shift", "n": 8, "fast_mixing": "no"}, "must be true or false"),
        ({"core": "--help", "n": 8}, "is not one of 'uniform'"),
    ],
)
def test_bad_parameters_are_explained_and_leave_no_core(parameters, cause, tmp_path):
    (tmp_path / "in.yml").write_text(yaml.dump({"vlnv": "::a-b:1", "parameters": parameters}))
    command = [sys.executable, str(LIBRARY / "generate.py"), "in.yml"]
    done = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode != 0
    assert cause in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.yml"]


def test_the_core_file_has_the_package_s_version():
    _, name = islice((LIBRARY / "isoweight.core").read_text().splitlines(), 2)
    assert name == f"name: isoweight:cores:generator:{metadata.version('isoweight')}"
