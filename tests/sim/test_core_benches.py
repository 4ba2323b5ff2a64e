import re

import pytest
from click.testing import CliRunner
from verification_page import rows

from isoweight.cli import main
from isoweight_boards import toolchain
from isoweight_models.errors import InputError
from isoweight_sim.blocks import BLOCKS, units_labelled
from isoweight_sim.regression import Regression
from isoweight_sim.runner import available_simulators


def passing(labels=(), *, longest_period=2100, **options):
    units = units_labelled(labels)
    regression = Regression(units, **options)
    outcomes = regression.run(1, longest_period=longest_period)
    only = options.get("scenario")
    assert {outcome.name: outcome.failure for outcome in outcomes} == {
        f"{unit.label}/{name}": None
        for unit in units
        for name in ([only] if only else unit.block.bench_module.SCENARIOS)
    }
    return regression.coverage


def test_a_few_builds_of_each_block_pass_their_bench():
    passing([label for block in BLOCKS for label in block.standard[:1] + block.standard[3::4]])


@pytest.mark.verify
def test_every_standard_build_passes_and_reaches_every_functional_point():
    assert passing().holes(["functional"]) == []


@pytest.mark.verify
def test_under_verilator_they_reach_95_percent_of_the_lines_and_what_the_manual_says():
    if "verilator" not in available_simulators():
        pytest.skip("Verilator is not installed")
    coverage = passing(code_coverage=True)
    reached, lines = coverage.total("line")
    assert reached >= 0.95 * lines
    assert list(coverage.blocks) == [block.name for block in BLOCKS]
    for name, kinds in coverage.blocks.items():
        # Seeds, and releases of Verilator, differ by a little.
        stated, counted = float(rows()[name]["Lines"].rstrip("%")), kinds["line"]
        assert 100 * counted.reached / len(counted.points) >= stated - 3, name
        assert kinds["toggle"].reached > 0, name


@pytest.mark.verify
def test_a_scenario_left_out_shows_as_holes_of_every_kind(tmp_path):
    arguments = ["regress", "--block=framer_w4", "--scenario=back_pressure"]
    done = CliRunner().invoke(main, [*arguments, "--coverage", str(tmp_path)])
    assert done.exit_code == 0, done.output
    assert "not reached in framer, functional: abort in a frame" in done.stdout
    holes = (tmp_path / "holes.txt").read_text()
    assert "framer, toggle: framer_w4: abort" in holes
    assert "framer, line: framer_w4: top.closing" in holes
    assert "framer, toggle: framer_w4: top.crc" not in holes
    assert int(re.search(r"^framer .*/(\d+) +\S+%$", done.stdout, re.M)[1]) > 2 * (51 + 32 + 32)


@pytest.mark.verify
def test_the_ice40_netlists_match():
    labels = ["uniform_n100", "shift_n5", "shift_n31", "shift_n33_fast", "delay_n8"]
    labels += ["delay_n32_k4", "delay_n8_k5_function", "conditional_n8"]
    passing(labels, yosys=toolchain.find("yosys"))


@pytest.mark.verify
def test_whole_periods_match():
    labels = ["delay_n12", "delay_n31_k3", "delay_n32_k4", "delay_n16_k8", "delay_n18_k6"]
    passing(labels, scenario="long_run", longest_period=36_000)


@pytest.mark.verify
def test_the_widest_cores_match():
    labels = ["uniform_n1023", "shift_n683", "shift_n1024", "shift_n1024_fast", "delay_n1024_k4"]
    passing([*labels, "conditional_n64"], scenario="back_pressure")


@pytest.mark.parametrize(
    ("label", "cause"),
    [("inbox_d100", "power of two"), ("shift_n1", "from 2"), ("weigher", "is not a block")],
)
def test_a_bad_label_is_explained(label, cause):
    with pytest.raises(InputError, match=cause):
        units_labelled([label])
