from dataclasses import replace

import pytest

from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_models.errors import InputError, ToolError
from isoweight_sim.runner import choose_simulator, run_bench, simulate

BENCH = """
import cocotb
from cocotb.triggers import Timer
from isoweight_sim.runner import bench_parameters

@cocotb.test()
async def idle(top):
    top.clk.value = 0
    await Timer(1, "ns")
    assert top.out_valid.value == bench_parameters()["valid"], "wrong guess"
"""


@pytest.fixture(scope="module")
def design():
    return CoreSpec("delay", 2).design()


@pytest.fixture(autouse=True)
def bench_module(tmp_path, monkeypatch):
    (tmp_path / "idle_bench.py").write_text(BENCH)
    monkeypatch.syspath_prepend(tmp_path)


def test_a_bench_passes_or_fails_by_its_results(design):
    (outcome,) = run_bench(design, "idle_bench", parameters={"valid": 0})
    assert (outcome.name, outcome.failure) == ("idle", None)
    with pytest.raises(AssertionError, match="idle: wrong guess"):
        run_bench(design, "idle_bench", parameters={"valid": 1})


def test_a_run_of_no_tests_is_an_error(design):
    with pytest.raises(ToolError, match="no test of idle_bench ran"):
        simulate(design, "idle_bench", only="no such test")


def test_waveforms_are_kept(design, tmp_path):
    run_bench(design, "idle_bench", parameters={"valid": 0}, waves=tmp_path / "waves")
    (dump,) = (tmp_path / "waves").iterdir()
    assert dump.suffix in (".fst", ".vcd")
    assert dump.stat().st_size > 100


def test_a_failed_build_names_its_log(design, tmp_path, monkeypatch):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path))
    with pytest.raises(ToolError, match=r"could not build delay_n2 .*build\.log"):
        simulate(replace(design, verilog="module"), "idle_bench")


def test_an_unknown_simulator_is_bad_input():
    with pytest.raises(InputError, match="icarus or verilator"):
        choose_simulator("xcelium")
