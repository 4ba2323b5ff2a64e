import math

import numpy as np
import pytest
from hypothesis import given, settings
from reference import EXAMPLES, brute_force, system, systems, windows
from scipy import stats

import isoweight
from isoweight.estimators import sampling
from isoweight.estimators.splitting import families, modes

SAMPLERS = ["conditional", "uniform", "biased", "crude", "splitting"]


def holds(result, truth):
    return result.interval[0] * (1 - 1e-11) <= truth <= result.interval[1] * (1 + 1e-11)


def exact(model):
    return isoweight.estimate(model, method="exact").unreliability


@pytest.mark.parametrize("method", ["auto", "exact", "sampled", "conditional", "uniform"])
def test_k_2_8(method):
    result = isoweight.estimate(isoweight.load(EXAMPLES / "k2-8.toml"), method=method)
    assert (result.exact, result.converged, result.survives) == (True, True, 2)
    # Eight processors at q = 0.01, down once three have failed: a binomial tail.
    assert result.unreliability == pytest.approx(stats.binom.sf(2, 8, 0.01), rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["exact", "conditional", "uniform"])
@pytest.mark.parametrize("n", [4, 30])
def test_an_unreliability_of_1e_20_keeps_its_digits(method, n):
    result = isoweight.estimate(system([1e-5] * n, lambda b, x: b.at_least(4, x)), method=method)
    assert result.exact
    assert result.unreliability == pytest.approx(stats.binom.sf(3, n, 1e-5), rel=1e-12, abs=0)


@pytest.mark.parametrize("method", SAMPLERS)
@settings(max_examples=30)
@given(model=systems())
def test_any_small_system_with_any_probabilities(method, model):
    options = {"rel_error": 0.2, "samples": 3_000_000 if method == "splitting" else 50_000}
    result = isoweight.estimate(model, method=method, confidence=0.99999, **options)
    assert holds(result, brute_force(model))
    assert result.interval[0] <= result.unreliability <= result.interval[1] <= 1
    assert result.to_json()


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_result_depends_on_the_seed_and_not_on_the_workers(method):
    model = system(np.geomspace(0.01, 0.1, 60), windows)

    def found(seed, workers):
        options = {"samples": 3_000_000, "rel_error": 0.01, "seed": seed, "workers": workers}
        result = isoweight.estimate(model, method=method, **options)
        return result.unreliability, result.interval, result.samples, result.strata

    assert found(1, 1) == found(1, 3) != found(2, 3)


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("samples", [1, 100, 30_000, 2_000_000])
def test_the_sample_limit_is_kept(method, samples):
    model = system([0.05] * 60, windows)
    result = isoweight.estimate(model, method=method, samples=samples)
    assert result.samples <= samples
    assert result.samples > 0.9 * samples or samples < 1000 or method == "splitting"
    assert result.stopped == "samples"
    assert holds(result, exact(model))


def test_the_time_limit_ends_a_run_that_cannot_converge():
    model = system([0.05] * 60, windows)
    result = isoweight.estimate(model, method="conditional", rel_error=1e-9, max_seconds=0.3)
    assert (result.converged, result.stopped) == (False, "max-seconds")
    assert holds(result, exact(model))


@pytest.mark.parametrize("method", ["conditional", "uniform", "crude"])
def test_seeing_no_failure_is_not_zero_risk(method):
    model = system([0.01] * 300, lambda b, x: b.all(x[:6]))
    result = isoweight.estimate(model, method=method, samples=100_000)
    assert result.unreliability == result.bounds[0] == pytest.approx(0.01**6, rel=1e-9, abs=0)
    assert math.isnan(result.figure.value)
    assert not result.exact
    assert not result.converged
    assert result.interval[1] > 0.01**6


def test_skipped_strata_count_in_full_towards_the_upper_end():
    model = system([1e-4] * 100, lambda b, x: b.all(x[:2]))
    result = isoweight.estimate(model, method="conditional", samples=math.comb(100, 2) + 200)
    skipped = math.fsum(row.mass for row in result.strata if row.treatment == "skipped")
    assert result.interval[1] >= result.unreliability + skipped > result.unreliability


def scarce(b, x):
    """Runs of seven on a ring: fatal masks are far too scarce for strata."""
    return b.any(b.all((x + x)[i : i + 7]) for i in range(len(x)))


def test_sampled_turns_to_splitting_when_hits_are_scarce(monkeypatch):
    model = system(np.geomspace(0.002, 0.02, 150), scarce)
    proved = isoweight.estimate(model, method="sampled", rel_error=0.05)
    assert (proved.basis, proved.converged) == ("bounds", True)
    assert proved.bounds[0] < proved.unreliability < proved.bounds[1]
    assert holds(proved, exact(model))
    monkeypatch.setattr(sampling, "by_wiring", lambda _: (0.0, 1.0))
    result = isoweight.estimate(model, method="sampled", rel_error=0.05)
    assert (result.route, result.converged, result.survives) == ("splitting", True, 6)
    assert holds(result, exact(model))
    assert math.fsum(row.contribution for row in result.strata) == pytest.approx(
        result.unreliability, rel=1e-9, abs=0
    )


def test_sampled_does_not_start_on_strata_that_its_samples_cannot_finish():
    model = system(np.geomspace(1e-5, 0.01, 38)[np.arange(38) * 13 % 38], scarce)
    result = isoweight.estimate(model, method="sampled", rel_error=0.05, samples=20_000_000)
    assert result.rel_error < 0.5
    assert holds(result, exact(model))


def test_splitting_accepts_a_proof_that_nothing_is_fatal():
    model = system([0.1] * 4, lambda b, x: b.all([b.any(x[:2]), x[2], b.at_least(2, x[:3]) ^ 1]))
    result = isoweight.estimate(model, method="splitting", samples=5_000_000)
    assert (result.interval, result.exact) == ((0, 0), True)


def test_sampled_solves_modules_before_it_samples():
    pairs = system(
        [0.01] * 300, lambda b, x: scarce(b, [b.any(x[i : i + 2]) for i in range(0, 300, 2)])
    )
    result = isoweight.estimate(pairs, method="sampled", rel_error=0.1)
    assert (result.components, result.units) == (300, 150)
    assert holds(result, exact(pairs))


def test_sampled_stays_with_strata_where_they_do_well():
    result = isoweight.estimate(system([0.05] * 60, windows), method="sampled")
    assert (result.route, result.converged) == ("conditional", True)


def crowd_and_hidden_cut():
    """Most of the risk is in one cut, which the others drown when failures are likely."""
    q = [1e-4] * 200 + [0.0062] * 8
    return system(q, lambda b, x: b.any([b.at_least(8, x[:200]), b.all(x[200:])]))


def test_splitting_keeps_a_hidden_cut_in_view(monkeypatch):
    model = crowd_and_hidden_cut()
    options = {"method": "splitting", "rel_error": 0.1, "samples": 20_000_000}
    assert holds(isoweight.estimate(model, **options), exact(model))
    assert holds(isoweight.estimate(model, seed=1, **options), exact(model))


def test_splitting_that_contradicts_a_proved_bound_is_dropped(monkeypatch):
    model = crowd_and_hidden_cut()
    monkeypatch.setattr(families.CutSearch, "cuts", lambda *_: [])
    monkeypatch.setattr(modes.ModeSearch, "search", lambda *_: None)
    result = isoweight.estimate(model, method="splitting", rel_error=0.1, samples=20_000_000)
    assert result.route == "conditional"
    assert "was dropped" in result.notices[0]
    assert holds(result, exact(model))


def test_splitting_keeps_a_hidden_family_of_unlikely_cuts_in_view(monkeypatch):
    # Most of the risk is in 1e38 cuts of the crowd, none of which matters alone.
    def fails(b, x):
        crowd = b.all([b.at_least(16, x[60:560]), b.at_least(14, x[560:])])
        return b.any([b.at_least(4, x[:60]), crowd])

    model = system([5e-10] * 60 + [1.6e-3] * 500 + [0.02] * 30, fails)
    options = {"method": "splitting", "rel_error": 0.2, "samples": 40_000_000}
    assert holds(isoweight.estimate(model, **options), exact(model))
    monkeypatch.setattr(families, "_MOST_BYTES", 0)
    monkeypatch.setattr(modes.ModeSearch, "search", lambda *_: None)
    assert not holds(isoweight.estimate(model, **options), exact(model))


def test_a_system_that_is_far_from_monotone_gets_a_wide_interval():
    model = system([0.01] * 60, lambda b, x: b.all([scarce(b, x), b.parity(x[:3])]))
    lucky = system(
        [0.01] * 60,
        lambda b, x: b.all(
            [x[0], *(y ^ 1 for y in x[1:3]), b.parity([b.all(x[10:16]), b.all(x[13:19])])]
        ),
    )
    for each in (model, lucky):
        result = isoweight.estimate(each, method="splitting", samples=20_000_000)
        assert holds(result, exact(each))
    hopeless = system([0.01] * 3 + [1 - 1e-9] * 2, lambda b, x: b.all([x[0], x[3] ^ 1]))
    result = isoweight.estimate(hopeless, method="splitting", samples=5_000_000)
    assert not result.converged
    assert holds(result, 0.01 * 1e-9)


def test_an_answer_too_small_for_a_float_is_not_passed_off_as_no_risk():
    result = isoweight.estimate(system([1e-10] * 40, lambda b, x: b.all(x)))
    assert result.survives == 39
    assert "below 1e-308" in result.notices[0]


def test_five_thousand_unequal_components():
    q = np.geomspace(1e-4, 0.5, 5000)
    model = system(q, lambda b, x: b.all([b.any(x[:2500]), b.at_least(3, x[-4:])]))
    result = isoweight.estimate(model, method="conditional", samples=20_000)
    assert holds(result, exact(model))
    assert result.rel_error < 0.2
    assert math.fsum(row.mass for row in result.strata) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "guess"}, "unknown method"),
        ({"confidence": 95}, "`confidence` must be between 0 and 1"),
        ({"rel_error": 0}, "`rel_error` must be"),
        ({"rel_error": math.nan}, "`rel_error` must be"),
        ({"samples": -1}, "`samples` must be"),
        ({"seed": -1}, "`seed` must"),
        ({"workers": 0}, "`workers` must"),
        ({"time": -1}, "mission time"),
        ({"on_chip": True}, "`on_chip` needs a device"),
        ({"source": ["cpu", "sim"]}, "either cpu"),
        ({"source": "sim", "method": "splitting"}, "CPU alone"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(isoweight.InputError, match=message):
        isoweight.estimate(system([0.1], lambda b, x: x[0]), **options)
