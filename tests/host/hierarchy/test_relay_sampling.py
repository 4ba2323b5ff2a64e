"""Sampling only the relays of large meshes agrees with solving the whole network."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from isoweight.core.goal import Goal
from isoweight.core.strata import Strata
from isoweight.estimators.run import RunState
from isoweight.hierarchy import Element, Hierarchy, State, analyse, relay_sampling
from isoweight.hierarchy.plan import PacketBudget, PacketPlan
from isoweight_models.laws.basic import Fixed

RUNS, LEVEL = 60, 0.9
FEWEST = binom.ppf(1e-4, RUNS, LEVEL)


def plan_of(hierarchy, moves=0):
    return PacketPlan(hierarchy, PacketBudget(moves, 1 << 30, 1 << 24), lenient=True)


def risk(plan, needs, rel_error, seed=0):
    run = RunState(Goal(rel_error, None, None, LEVEL, seed))
    return relay_sampling.sample_relays(plan, needs, 1.0, run, math.inf)


def diamonds(under, depth):
    """Each diamond is a mesh, with two equal ones below it."""
    if not depth:
        return []
    elements = []
    for side in "ab":
        name = f"{under}{side}"
        elements += [Element(f"{name}{i}", Fixed(0.1), (under,)) for i in (1, 2)]
        elements += [Element(name, Fixed(0.05), (f"{name}1", f"{name}2"))]
        elements += diamonds(name, depth - 1 if side == "a" else 0)
    return elements


@pytest.mark.parametrize("seed", range(24))
def test_enumerating_the_relays_gives_the_exact_risk(seed, random_hierarchy):
    hierarchy = random_hierarchy(seed, 13, [0.33, 1e-6][seed % 2], timed=seed % 3 == 0)
    needs = random.Random(seed).randint(1, hierarchy.leaves)
    plan = plan_of(hierarchy)
    assert plan.loose
    truth = analyse(hierarchy, needs=needs).unreliability
    assert risk(plan, needs, 1e-12).unreliability == pytest.approx(truth, rel=1e-10, abs=0)


@pytest.mark.parametrize(("moves", "solved"), [(0, 0), (12, 3)])
def test_meshes_that_are_equal_or_within_each_other(moves, solved):
    hierarchy = Hierarchy("nested", (Element("r", Fixed(0)), *diamonds("r", 2)))
    hierarchy = replace(hierarchy, needs=2)
    plan = plan_of(hierarchy, moves)
    assert (plan.meshes, len(plan.loose)) == (solved, 4 - solved)
    expected = analyse(hierarchy).unreliability
    assert risk(plan, 2, 1e-12).unreliability == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.fixture
def coverage(homed, monkeypatch):
    """How many runs hold the truth, on unequal hubs of which some have a partial state."""
    monkeypatch.setattr(relay_sampling, "_PILOT", 32)
    ring = homed([(i, (i + 1) % 12) for i in range(12)], Fixed(0.02), Fixed(0.01))
    elements = list(ring.elements)
    for i in range(4):
        weak = State("weak", Fixed(0.2), (f"leaf{i}",))
        elements[1 + i] = replace(elements[1 + i], law=Fixed(0.3), states=(weak,))
    hierarchy = Hierarchy("uneven", tuple(elements), needs=10)
    truth, plan = analyse(hierarchy).unreliability, plan_of(hierarchy)

    def coverage():
        found = [risk(plan, 10, 0.2, seed) for seed in range(RUNS)]
        assert all(x.std_error for x in found)
        return sum(x.interval[0] <= truth <= x.interval[1] for x in found)

    return coverage


def test_intervals_cover(coverage):
    assert coverage() >= FEWEST


def test_drawing_every_relay_alike_is_caught(coverage, monkeypatch):
    table = Strata.conditional_table
    alike = Strata(np.full(12, 0.1))
    monkeypatch.setattr(Strata, "conditional_table", lambda _, k: table(alike, k))
    assert coverage() < FEWEST
