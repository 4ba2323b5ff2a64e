import math
from contextlib import closing
from itertools import combinations
from pathlib import Path

import pytest
from device_rig import UNEQUAL, N, neighbours_circuit, no_pulse, served, system_of

import isoweight
from isoweight.core.batch import Batch, Generator, Tally
from isoweight.core.problem import Problem
from isoweight.sources.device.opening import open_devices
from isoweight_models.errors import InputError, SourceExhausted

FIXTURE = Path(__file__).with_name("format-1.stream")
"""Written by release 0.1.0: the period of weight 2, and 6 chains of 20 masks of weight 5."""
SETTINGS = {"samples": 200_000, "rel_error": 1e-6, "seed": 3}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("recordings") / "run.stream")
    with served() as server:
        result = isoweight.estimate(
            system_of(UNEQUAL), source=server.address, record=path, **SETTINGS
        )
    return path, result


def replay(path, problem=UNEQUAL):
    return closing(open_devices([str(path)], problem))


def test_the_same_run_gives_the_same_result(recorded):
    path, result = recorded
    again = isoweight.estimate(system_of(UNEQUAL), source=path, **SETTINGS)
    assert (again.unreliability, again.interval) == (result.unreliability, result.interval)
    assert again.strata == result.strata


def test_it_serves_another_model_with_other_probabilities_and_another_seed(recorded):
    system = system_of(Problem(neighbours_circuit(N, reach=2), tuple(q * 0.9 for q in UNEQUAL.q)))
    result = isoweight.estimate(system, source=recorded[0], samples=50_000, seed=99)
    exact = isoweight.estimate(system, method="exact").unreliability
    assert result.interval[0] < exact < result.interval[1] < 1.3 * exact


def test_a_run_that_wants_more_ends_with_what_there_is(recorded):
    path, result = recorded
    longer = isoweight.estimate(system_of(UNEQUAL), source=path, samples=900_000, rel_error=1e-6)
    assert any("has no more masks" in notice for notice in longer.notices)
    assert longer.interval[0] < result.unreliability < longer.interval[1]


def test_the_first_format_still_opens():
    pairs = [1 << i | 1 << j for i, j in combinations(range(N), 2)]
    with replay(FIXTURE) as source:
        period = source.run(Batch(Generator.DELAY, 2, 1, math.comb(N, 2)), no_pulse)
        chains = source.run(Batch(Generator.SHIFT, 5, 6, 20), no_pulse)
        assert not source.notices
    assert period.failing == sum(map(UNEQUAL.circuit.fails, pairs))
    raw = FIXTURE.read_bytes()[-35 - 480 : -35]
    masks = (int.from_bytes(raw[i : i + 4], "little") for i in range(0, 480, 4))
    assert (chains.samples, chains.failing) == (120, sum(map(UNEQUAL.circuit.fails, masks)))


@pytest.mark.parametrize(("length", "chains"), [(20, 6), (7, 6), (40, 3)])
def test_no_chain_is_handed_out_twice(length, chains):
    with replay(FIXTURE) as source:
        whole = source.run(Batch(Generator.SHIFT, 5, 100, length), no_pulse)
    with replay(FIXTURE) as source:
        batch = Batch(Generator.SHIFT, 5, 1, length)
        singly = sum((source.run(batch, no_pulse) for _ in range(chains)), Tally())
        with pytest.raises(SourceExhausted, match="5 failures"):
            source.run(batch, no_pulse)
    assert whole.chains == chains
    assert (singly.failing, singly.squares) == (whole.failing, pytest.approx(whole.squares))


def test_a_recorded_period_can_be_sampled_and_a_missing_one_is_enumerated():
    with replay(FIXTURE) as source:
        exact = source.run(Batch(Generator.DELAY, 2, 1, math.comb(N, 2)), no_pulse).total
        sampled = source.run(Batch(Generator.SHIFT, 2, 400, 256), no_pulse)
        assert sampled.total / 400 == pytest.approx(exact, rel=0.08, abs=0)
        assert source.run(Batch(Generator.DELAY, N, 1, 1), no_pulse).failing == 1
        assert f"no period for {N} failures" in source.notices[0]


def test_damage_anywhere_is_found(tmp_path):
    data, path = FIXTURE.read_bytes(), tmp_path / "damaged.stream"
    places = [*range(80), *range(80, len(data), 13), len(data) - 1]
    for place in places:
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 16]) + data[place + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(InputError, match=r"damaged\.stream"), replay(path) as source:
                source.run(Batch(Generator.DELAY, 2, 1, math.comb(N, 2)), no_pulse)
                source.run(Batch(Generator.SHIFT, 5, 6, 20), no_pulse)


@pytest.mark.parametrize(
    ("sources", "options", "cause"),
    [
        ([FIXTURE, "sim"], {}, "can't go with another source"),
        ([FIXTURE], {"on_chip": True}, "can't go with another source"),
        (["sim"], {"on_chip": True, "record": "x"}, "`record` saves uniform masks"),
        ([__file__], {}, "neither a serial port nor a recorded stream"),
    ],
)
def test_misuse_is_explained(sources, options, cause):
    with pytest.raises(InputError, match=cause):
        open_devices(list(map(str, sources)), UNEQUAL, **options)


def test_a_recording_replaces_only_a_recording(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text("format = 1\n")
    with pytest.raises(InputError, match="is not a recording"):
        open_devices(["sim"], UNEQUAL, record=str(path))
    assert path.read_text() == "format = 1\n"
    path.write_bytes(FIXTURE.read_bytes())
    with served() as server:
        open_devices([server.address], UNEQUAL, record=str(path)).close()
    assert path.stat().st_size < FIXTURE.stat().st_size


def test_another_size_is_refused():
    with pytest.raises(InputError, match=f"masks of {N} components, and the model has 9"):
        replay(FIXTURE, Problem(neighbours_circuit(9), (0.1,) * 9))
