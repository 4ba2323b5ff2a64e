"""A model too large for any device, sampled from one that holds its hard part."""

from dataclasses import replace

import numpy as np
import pytest
from device_rig import N, running, served
from reference import neighbours

import isoweight
from isoweight import boards, study
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Fixed
from isoweight_models.logic.circuit import Builder, failed
from isoweight_models.systems.system import Component, System

PAIRS = 500
RING_Q, PAIR_Q = 0.2, 0.005


def plant(ring=N):
    """A ring of pairs, which two lost neighbours bring down, in series with many more pairs."""
    q = [RING_Q] * 2 * ring + [PAIR_Q] * 2 * PAIRS
    builder = Builder(len(q))
    pairs = [builder.all((failed(i), failed(i + 1))) for i in range(0, len(q), 2)]
    down = builder.any([neighbours(builder, pairs[:ring], 2), *pairs[ring:]])
    components = tuple(Component(f"c{i}", Fixed(x)) for i, x in enumerate(q))
    return System("plant", components, builder.build(down))


def truth(first=RING_Q, last=PAIR_Q):
    """By the ring's transfer matrix, given the first and the last component's probabilities."""

    def step(lost):
        return np.array([[1 - lost, lost], [1 - lost, 0]])

    ring = np.trace(step(first * RING_Q) @ np.linalg.matrix_power(step(RING_Q**2), N - 1))
    return 1 - ring * (1 - PAIR_Q**2) ** (PAIRS - 1) * (1 - last * PAIR_Q)


def test_an_estimate_adds_the_solved_rest_to_what_the_device_samples():
    with served() as server:
        found = isoweight.estimate(plant(), source=server.address, rel_error=0.02)
    assert found.interval[0] <= truth() <= found.interval[1]
    assert found.bounds[0] <= found.interval[0]
    assert found.converged
    assert (found.components, found.survives, found.method) == (2 * (N + PAIRS), 1, "sampled")
    assert f"hard part, which has {N} inputs" in found.notices[0]


def test_importance_reaches_components_inside_the_part_and_outside_it():
    with served() as server:
        found = study.importance(plant(), source=server.address, rel_error=0.1, patterns=0)
    assert found.samples
    assert found.unreliability.low <= truth() <= found.unreliability.high
    rows = {row.name: row for row in found.measures}
    inside, outside = rows["c0"], rows[f"c{2 * (N + PAIRS) - 1}"]
    for row, slope in (inside, truth(1) - truth(0)), (outside, truth(last=1) - truth(last=0)):
        assert 0.5 * slope < row.birnbaum.low <= slope <= row.birnbaum.high < 2 * slope
        assert row.criticality.low <= slope * row.q / truth() <= row.criticality.high


def test_a_device_for_no_part_of_the_model_is_refused():
    with served() as server, pytest.raises(InputError, match=f"was built for {N} components"):
        isoweight.estimate(plant(N + 1), source=server.address)


def test_a_tree_has_no_hard_part_to_build():
    builder = Builder(2 * (N + PAIRS))
    tree = replace(plant(), circuit=builder.build(builder.at_least(3, map(failed, range(9)))))
    with pytest.raises(InputError, match="leaves nothing for a board"):
        boards.build(tree, "hx8k", collapse=True)


@pytest.mark.verify
def test_a_board_built_for_the_hard_part_judges_it_on_the_chip():
    with running(boards.server(plant(), lanes=3, cores=["mixing", "delay"])) as server:
        assert boards.check(server.address, plant()).passed["lanes"]
        found = isoweight.estimate(plant(), source=server.address, on_chip=True)
        spares = study.reserves(plant(), source=server.address, on_chip=True, rel_error=0.2)
    assert found.interval[0] <= truth() <= found.interval[1]
    assert found.converged
    assert "the CPU drew masks of the whole" in "".join(spares.notices)
