"""The array through the host: to the bit against its reference, and against brute force."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from device_rig import (
    CIRCUIT,
    CONTENTS,
    EQUAL,
    LANES,
    N,
    Wire,
    fatal_share,
    flip,
    lying,
    no_pulse,
    stratum,
    system_of,
)
from reference import neighbours, system

import isoweight
from isoweight.core.batch import Batch, Generator
from isoweight.core.goal import Goal
from isoweight.core.problem import Problem
from isoweight.engine.array_hits import HostLanes
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.stratified import Stratified
from isoweight.sources.device import array, chains, spot_checks
from isoweight.sources.device.array import sample_weights
from isoweight.sources.device.driver import Chain, Driver, WrongAnswer, as_integers
from isoweight.sources.device.jobs import Load
from isoweight.sources.device.pool import DevicePool
from isoweight.sources.device.source import DeviceSource
from isoweight_models import protocol
from isoweight_models.array import slot_weights, wired, wirings
from isoweight_models.errors import InputError
from isoweight_models.protocol import Core, Kind
from isoweight_sim.virtual_board import virtual_contents

K = 3
SHIFT = Batch(Generator.SHIFT, K, 200, 1024, seed=11)
DECADE = Problem(CIRCUIT, tuple(0.003 if i % 3 == 2 else 0.02 + i / 2500 for i in range(N)))
# No sample of its hits, and a delay generator with a greatest weight.
SMALL = virtual_contents(N, Core.MIXING | Core.DELAY, circuit=CIRCUIT, lanes=5, delay_weight=3)
SMALL = replace(SMALL, weights=False)


def on_chip(problem, port=None):
    return DeviceSource(Driver(port or Wire()), problem, on_chip=True, conditional=False)


def mean_and_error(tally):
    mean = tally.total / tally.chains
    return mean, math.sqrt((tally.squares / tally.chains - mean**2) / tally.chains)


@pytest.mark.parametrize(
    "chain",
    [
        Chain(Load(Core.MIXING, 5, 1, 0b10111001), 700, keep=63, offset=0xABCDEF),
        Chain(Load(Core.MIXING, 9, 2**64 - 1, 511), 300, keep=1, offset=5),
        Chain(Load(Core.MIXING, 2, 3, 0b11), 1),
        Chain(Load(Core.DELAY, 2, mask=1 << 3), math.comb(N, 2), keep=7),
        Chain(Load(Core.DELAY, 3, mask=1 << N - 1), 500, partial=True),
    ],
)
def test_tallies_equal_the_references_to_the_bit(chain):
    spot_checks.check_array(Driver(Wire()), CIRCUIT, chain)
    with pytest.raises(WrongAnswer):
        spot_checks.check_array(Driver(lying(Kind.JUDGE, flip(0))), CIRCUIT, chain)


def test_the_host_makes_the_same_fatal_masks_as_the_reference():
    lanes = wirings(N, 30, b"any")
    sources = chains.uniform_masks(np.random.default_rng(0), N, 4, 1030)
    found = HostLanes(CIRCUIT, lanes).hits(sources)
    made = [
        (wired(x, lane), row) for lane in lanes[:3] for row, x in enumerate(as_integers(sources))
    ]
    wanted = [pair for pair in made if CIRCUIT.fails(pair[0])]
    assert list(zip(as_integers(found.masks), found.source, strict=True))[: len(wanted)] == wanted


@pytest.mark.parametrize("keep", [1, 5, 63])
def test_the_host_weighs_a_sample_as_the_reference_does(keep):
    random = np.random.default_rng(keep)
    counts = np.r_[0 : 5 * keep, random.integers(2**24, size=50), 2**24]
    offsets = random.integers(2**24, size=len(counts))
    wanted = [
        (chain, weight)
        for chain, (count, offset) in enumerate(zip(counts.tolist(), offsets.tolist(), strict=True))
        for weight in slot_weights(count, keep, offset)
    ]
    assert list(zip(*sample_weights(counts, keep, offsets), strict=True)) == wanted


@pytest.mark.parametrize("contents", [CONTENTS, SMALL], ids=["any weight", "bounded"])
@pytest.mark.parametrize("k", [0, 1, 2, 4])
def test_a_stratum_enumerated_on_the_chip_equals_the_count_by_brute_force(contents, k):
    wire, sent = Wire(contents=contents), []
    source = on_chip(EQUAL, wire)
    wire.outward = lambda data: sent.append(data) or data
    tally = source.run(Batch(Generator.DELAY, k, 1, math.comb(N, k)), no_pulse)
    assert tally.failing == sum(fatal for _, fatal in stratum(EQUAL, k))
    assert bool(sent) == (k > 0)


def test_strata_beyond_the_delay_generator_are_left_to_the_cpu():
    shapes = on_chip(EQUAL, Wire(contents=SMALL)).shapes
    assert shapes[Generator.DELAY].most_failures == 4
    assert Generator.RANKED in shapes


def test_weights_from_the_sample_find_the_true_value_and_not_the_unweighted_one():
    mean, error = mean_and_error(on_chip(DECADE).run(replace(SHIFT, length=4096), no_pulse))
    assert abs(mean - fatal_share(DECADE, K)) < 3.5 * error < abs(mean - fatal_share(EQUAL, K))


@pytest.mark.parametrize("contents", [CONTENTS, SMALL], ids=["from the chip", "from the CPU"])
def test_the_kept_masks_are_a_fair_sample_of_the_fatal_ones(contents):
    problem = DECADE if contents.weights else EQUAL
    source = on_chip(problem, Wire(contents=contents))
    tally = source.run(replace(SHIFT, length=1020, keep=4000), no_pulse)
    assert ("the CPU drew those" in "".join(source.notices)) == (not contents.weights)
    masks = [x for part in tally.kept for x in as_integers(part.masks)]
    shares = np.concatenate([part.share for part in tally.kept]) / tally.chains
    assert 2000 < len(masks) < 6000
    assert all(CIRCUIT.fails(mask) and mask.bit_count() == K for mask in masks[:200])
    # The share of the stratum that is fatal with component 0 down, by brute force.
    rows = stratum(problem, K)
    with_first = rows[: math.comb(N - 1, K - 1)]
    truth = sum(odds for odds, fatal in with_first if fatal) / sum(odds for odds, _ in rows)
    terms = shares * np.array([mask & 1 for mask in masks])
    assert abs(terms.sum() - truth) < 4 * math.sqrt((terms**2).sum()) < 0.5 * truth


def test_a_spot_check_changes_no_tally():
    source = on_chip(EQUAL)
    assert source.run(SHIFT, no_pulse) == source.run(SHIFT, no_pulse)


@pytest.mark.parametrize("lane", range(LANES))
@pytest.mark.parametrize("stuck", [False, True])
def test_spot_checks_see_any_one_lane_stuck(monkeypatch, lane, stuck):
    class Differing(HostLanes):
        def verdicts(self, sources):
            verdicts = super().verdicts(sources)
            verdicts[lane] = stuck
            return verdicts

    monkeypatch.setattr(array, "HostLanes", Differing)
    with pytest.raises(WrongAnswer, match="where the model has"):
        on_chip(EQUAL).run(replace(SHIFT, chains=1), no_pulse)


def in_samples(change):
    return lambda reply: change(reply) if len(reply.body) > 2 * protocol.TALLY_BYTES else reply


def harmless_mask(reply):
    lanes = wirings(N, LANES, CONTENTS.identity.digest)
    mask = next(7 << i for i in range(N) if not any(CIRCUIT.fails(wired(7 << i, x)) for x in lanes))
    return reply._replace(body=reply.body[:-4] + mask.to_bytes(4, "little"))


@pytest.mark.parametrize(
    ("change", "batch", "cause"),
    [
        (flip(5), SHIFT, "its array counted"),
        (in_samples(lambda x: x._replace(body=x.body[:-4])), SHIFT, "with a sample of"),
        (in_samples(flip(-4)), SHIFT, "wrong weight"),
        (in_samples(harmless_mask), SHIFT, "no lane finds fatal"),
        (lambda x: x._replace(status=0), Batch(Generator.DELAY, K, 1, 2600), "period is not"),
    ],
)
def test_impossible_replies_end_the_run(change, batch, cause):
    with pytest.raises(WrongAnswer, match=cause):
        on_chip(EQUAL, lying(Kind.JUDGE, change)).run(batch, no_pulse)


def test_a_chain_too_long_for_the_counters_is_refused():
    with pytest.raises(InputError, match="the array runs for 1 to"):
        Driver(Wire()).judge([Chain(Load(Core.MIXING, 1, 0, 1), 2**protocol.STEP_BITS + 1)])


def test_devices_with_different_lanes_share_a_run():
    pool = DevicePool([on_chip(EQUAL), on_chip(EQUAL, Wire(contents=SMALL))])
    first, second = pool.run(SHIFT, no_pulse), pool.run(SHIFT, no_pulse)
    assert (first.samples, second.samples) == (200 * 1024, 200 * 1025)
    mean, error = mean_and_error(first + second)
    assert abs(mean - fatal_share(EQUAL, K)) < 3.5 * error
    assert "won't repeat" in pool.notices[0]


def variance_ratio(circuit, lanes, k):
    """Of chains' mean scores, over that of as many independent masks."""
    loads = chains.draw_loads(np.random.default_rng(k), Core.MIXING, N, k, 1500)
    verdicts = HostLanes(circuit, lanes).verdicts(Driver(Wire()).stream(loads, 32))
    scores, share = verdicts.mean(axis=0).reshape(-1, 32).mean(axis=1), verdicts.mean()
    return scores.var() * 32 * len(lanes) / (share * (1 - share))


SYMMETRIC = {
    "circular": lambda builder, x: neighbours(builder, x, 2),
    "long circular": lambda builder, x: neighbours(builder, x, 3),
    "vote in a half": lambda builder, x: builder.at_least(3, x[: N // 2]),
    "vote among all but one": lambda builder, x: builder.at_least(4, x[1:]),
}


@pytest.mark.parametrize("lanes", [29, 343])
@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetric_models_keep_the_variance_of_independent_draws(name, lanes):
    circuit = system(EQUAL.q, SYMMETRIC[name]).circuit
    assert variance_ratio(circuit, wirings(N, lanes, circuit.digest[:16]), 4) <= 1.5


def test_rotations_without_a_relabelling_fail_that_check():
    rotations = [tuple((i + lane) % N for i in range(N)) for lane in range(N)]
    assert variance_ratio(system(EQUAL.q, SYMMETRIC["circular"]).circuit, rotations, 4) > 20


def findings(problem, runs):
    source = on_chip(problem)
    for seed in range(runs):
        run = RunState(Goal(0.5, 65_536, None, 0.95, seed))
        # Without an enumerator, every stratum is left to the lanes.
        source.shapes = {
            Generator.SHIFT: replace(source.shapes[Generator.SHIFT], chain_length=2048)
        }
        estimator = Stratified(run, problem, source, Generator.SHIFT, 1)
        with suppress(Halt):
            estimator.solve()
        yield estimator.finding()


@pytest.mark.verify
@pytest.mark.parametrize(
    "problem", [Problem(CIRCUIT, (0.02,) * N), DECADE], ids=["equal", "decade"]
)
def test_intervals_from_the_array_cover(problem):
    truth = isoweight.estimate(system_of(problem)).unreliability
    found = list(findings(problem, 300))
    assert np.mean([f.interval[0] <= truth <= f.interval[1] for f in found]) >= 0.93
    assert np.median([f.rel_error for f in found]) < 0.6, "covering by being vague"
    stated = math.sqrt(np.mean([f.std_error**2 for f in found]))
    assert np.std([f.unreliability for f in found]) == pytest.approx(stated, rel=0.15, abs=0)


def test_a_sample_taken_at_face_value_gives_a_wrong_mean(monkeypatch):
    def unweighted(*arguments):
        chain, weights = sample_weights(*arguments)
        return chain, np.ones_like(weights)

    monkeypatch.setattr(array, "sample_weights", unweighted)
    mean, error = mean_and_error(on_chip(DECADE).run(replace(SHIFT, length=4096), no_pulse))
    assert abs(mean - fatal_share(DECADE, K)) > 10 * error


@pytest.mark.verify
def test_odds_that_span_twelve_decades_take_the_conditional_generator_where_they_must(tmp_path):
    """Nearly all the risk is eight of the sixteen likely failures: one uniform mask in 800."""
    (path := tmp_path / "spread.toml").write_text(
        '[components]\n"a[1..16]" = { q = 0.01 }\n"b[1..14]" = { q = 1e-7 }\n'
        '"c[1..2]" = { q = 1e-14 }\n[system]\n'
        'works = "tolerates(7, a[1..16]) & consecutive(3, b[1..14]) & (c1 | c2)"\n'
    )
    truth = sum(math.comb(16, k) * 0.01**k * 0.99 ** (16 - k) for k in range(8, 17))
    found = isoweight.estimate(isoweight.load(path), source="sim", on_chip=True, samples=400_000)
    assert found.interval[0] <= truth <= found.interval[1] < 1.5 * truth
