import pytest

from isoweight_boards import toolchain
from isoweight_sim.regression import SCENARIOS, Regression, cores_labelled, standard_cores
from isoweight_sim.runner import SIMULATORS, available_simulators, choose_simulator


def assert_all_pass(cores, *, yosys=None, scenario=None, **options):
    outcomes = Regression(cores, yosys).run(1, scenario=scenario, **options)
    assert {outcome.name: outcome.failure for outcome in outcomes} == {
        f"{core.label}/{name}": None
        for core in cores
        for name in ([scenario] if scenario else SCENARIOS)
    }


def test_the_cores_match_their_references():
    assert_all_pass(standard_cores())


@pytest.mark.verify
def test_they_match_on_the_other_simulator_too():
    (other,) = set(SIMULATORS) - {choose_simulator()}
    if other not in available_simulators():
        pytest.skip(f"{other} is not installed")
    assert_all_pass(standard_cores(), simulator=other)


@pytest.mark.verify
def test_the_ice40_netlists_match():
    labels = ["uniform_n100", "shift_n5", "shift_n31", "shift_n33_fast", "delay_n8"]
    labels += ["delay_n32_k4", "delay_n8_k5_function"]
    assert_all_pass(cores_labelled(labels), yosys=toolchain.find("yosys"))


@pytest.mark.verify
def test_whole_periods_match():
    labels = ["delay_n12", "delay_n31_k3", "delay_n32_k4", "delay_n16_k8", "delay_n18_k6"]
    assert_all_pass(cores_labelled(labels), scenario="long_run", longest_period=36_000)


@pytest.mark.verify
def test_the_widest_cores_match():
    labels = ["uniform_n1023", "shift_n683", "shift_n1024", "shift_n1024_fast", "delay_n1024_k4"]
    assert_all_pass(cores_labelled(labels), scenario="back_pressure")
