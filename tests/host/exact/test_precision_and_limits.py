"""Exact answers keep their digits, and exact work ends without a crash."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from reference import brute_force, by_failures, system, systems, tangle, with_probabilities
from scipy import stats

import isoweight
from isoweight.core.strata import Strata
from isoweight.exact import conditioning
from isoweight.exact.algebra import carry_on
from isoweight.exact.building import build_diagram
from isoweight.exact.exact import Decomposition
from isoweight.exact.influence import influences
from isoweight.exact.survival import prove_survival


def solved(model, way):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(conditioning, "_MOST_COST", 0 if way == "diagram" else 1 << 24)
        modules = Decomposition(model.circuit)
    if way == "diagram":
        modules.build_diagrams(10_000, carry_on)
    return modules


@pytest.mark.parametrize("way", ["conditioning", "diagram"])
@given(model=systems())
def test_shares_and_influences_match_brute_force(way, model):
    modules, q = solved(model, way), np.array(model.probabilities())
    parts = by_failures(model)
    found = modules.contributions(Strata(q), parts.sum())
    assert found == pytest.approx(parts, rel=1e-12, abs=0)
    for i, (_, influence) in influences(modules, q, [modules.top], carry_on).items():
        down, up = (
            brute_force(with_probabilities(model.circuit, [*q[:i], x, *q[i + 1 :]])) for x in (1, 0)
        )
        assert influence[:2] == pytest.approx((down, up), rel=1e-11, abs=0)
        assert influence.slope == pytest.approx(down - up, abs=1e-12 * (down + up))


@given(model=systems())
def test_votes_merged_in_pairs_match_brute_force(model):
    with pytest.MonkeyPatch.context() as patch:
        narrow = isoweight.estimate(model, method="sampled")
        patch.setattr(conditioning, "_WIDE", 0)
        wide = isoweight.estimate(model, method="sampled")
    assert wide.unreliability == pytest.approx(brute_force(model), rel=1e-12, abs=0)
    assert wide.survives == narrow.survives


def test_a_share_in_a_deep_valley_keeps_its_digits():
    model = system([1e-30] + [1e-3] * 12, lambda b, x: b.any([x[0], b.at_least(10, x[1:])]))
    rows = isoweight.estimate(model).strata
    exact = Fraction(1e-30) * math.comb(12, 8) * Fraction(1e-3) ** 8 * (1 - Fraction(1e-3)) ** 4
    assert rows[9].contribution == pytest.approx(float(exact), rel=1e-13, abs=0)
    assert rows[9].contribution < 1e-22 * rows[10].contribution


def test_a_survival_probability_that_rounds_away_still_counts(tmp_path):
    path = tmp_path / "aged.toml"
    parts = "[components]\nold = { rate = 0.05 }\nother = { q = 1e-3 }"
    path.write_text(f'format = 1\ntime = 1000\n{parts}\n[system]\nworks = "!old | other"')
    result = isoweight.estimate(isoweight.load(path))
    assert result.unreliability == pytest.approx(1e-3 * math.exp(-50), rel=1e-12, abs=0)
    assert sum(row.contribution for row in result.strata) == result.unreliability


def test_a_wide_vote_and_its_slopes_are_binomial():
    n, k, q = 20_000, 2300, np.full(20_000, 0.1)
    modules = Decomposition(system(q, lambda b, x: b.at_least(k, x)).circuit)
    tail = stats.binom.sf(k - 1, n, 0.1)
    assert modules.unreliability(q[:, None]) == pytest.approx([tail], rel=1e-10, abs=0)
    assert modules.fewest_fatal() == k
    slopes = [x.slope for _, x in influences(modules, q, [modules.top], carry_on).values()]
    assert slopes == pytest.approx([stats.binom.pmf(k - 1, n - 1, 0.1)] * n, rel=1e-10, abs=0)


def test_each_long_phase_gives_up_when_told():
    def give_up():
        raise TimeoutError

    model = system([0.05] * 300, tangle)
    small, q = solved(system([0.05] * 12, tangle), "diagram"), np.full(12, 0.05)
    for phase in (
        lambda: Decomposition(model.circuit, give_up),
        lambda: build_diagram(model.circuit, 1 << 20, give_up),
        lambda: prove_survival(model.circuit, -1, 10**9, give_up),
        lambda: small.unreliability(q[:, None], tick=give_up),
        lambda: small.contributions(Strata(q), 1e-3, tick=give_up),
        lambda: influences(small, q, [small.top], give_up),
    ):
        with pytest.raises(TimeoutError):
            phase()


def run(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.skipif(sys.platform == "win32", reason="it lowers the stack's limit")
def test_a_diagram_deeper_than_the_callers_stack():
    script = """
import resource
from isoweight.exact.building import build_diagram
from isoweight_models.logic.circuit import Builder, failed
resource.setrlimit(resource.RLIMIT_STACK, (1 << 19, 1 << 19))
n = 12_000
b = Builder(n)
halves = [b.any(b.all([failed(i), failed(i + 1)]) for i in range(s, n - 1, 2)) for s in (0, 1)]
print(len(build_diagram(b.build(b.all(halves)), 1 << 20, lambda: None, [range(n)]).tests))
"""
    assert run(script) == ["12000"]


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_ctrl_c_works_again_after_it_has_ended_a_sat_call():
    script = """
import os, signal, subprocess, time
from pysat.examples.genhard import PHP
from pysat.solvers import Glucose4
from isoweight_models.support.sat import interruptible
signal.signal(signal.SIGINT, signal.default_int_handler)
pigeons = PHP(14).clauses
for in_sat in (True, False, True):
    try:
        with interruptible(), Glucose4(bootstrap_with=pigeons) as solver:
            subprocess.Popen(["sh", "-c", f"sleep 0.2; kill -INT {os.getpid()}"])
            solver.conf_budget(10**6)
            solver.solve_limited() if in_sat else time.sleep(10)
    except KeyboardInterrupt:
        print("interrupted")
"""
    assert run(script) == ["interrupted"] * 3
