"""The hard part and what is solved round it, against sums over every mask."""

from random import Random

import numpy as np
import pytest

from isoweight.core.problem import Problem
from isoweight.exact.collapse import Collapse, part_held, smallest_part
from isoweight.exact.hard_part import hard_part, hard_parts
from isoweight_models.logic.circuit import Builder, failed
from isoweight_models.protocol import circuit_key


def ring(builder, inputs):
    """Two neighbours are true."""
    return builder.any(
        builder.all(pair) for pair in zip(inputs, inputs[1:] + inputs[:1], strict=True)
    )


def nested(seed, n=12):
    """Rings, votes and gates of each other, some of them inverted."""
    random, builder = Random(seed), Builder(n)
    units = [failed(i) for i in range(n - seed % 2)]
    while len(units) > 1:
        random.shuffle(units)
        count = min(len(units), random.choice([2, 3, 3, 4, 5]))
        some = [units.pop() ^ (random.random() < 0.2) for _ in range(count)]
        rings = [lambda x: ring(builder, x)] * 4 * (count > 2)
        gates = builder.all, builder.any, builder.parity, lambda x: builder.at_least(2, x)
        units.append(random.choice([*gates, *rings])(some))
    return builder.build(units[0])


def by_every_mask(circuit, q):
    """The unreliability, and its slope in each probability."""
    fatal = [x for x in range(2**circuit.inputs) if circuit.fails(x)]
    bits = np.array(fatal, int)[:, None] >> np.arange(circuit.inputs) & 1
    chances = np.where(bits, q, 1 - q).prod(axis=1)
    return chances.sum(), chances @ np.where(bits, 1 / q, -1 / (1 - q))


def test_the_parts_give_the_system_s_unreliability_and_slopes():
    tried = 0
    for seed in range(24):
        circuit, q = nested(seed), np.random.default_rng(seed).uniform(0.01, 0.6, 12)
        wanted, slopes = by_every_mask(circuit, q)
        for part in hard_parts(circuit):
            collapse, tried = Collapse(part), tried + (part.circuit.inputs < 11)
            inner = collapse.problem(Problem(circuit, tuple(q)))
            assert np.add(inner.q, inner.p) == pytest.approx(1, rel=1e-12)
            assert not part.circuit.fails(0)
            down, own = by_every_mask(part.circuit, np.array(inner.q))
            line, sway = collapse.line(q[:, None], 1 - q[:, None]), collapse.sway(q, 1 - q)
            assert line.at(down)[0] == pytest.approx(wanted, rel=1e-10, abs=0)
            found = sway.outside.at(down) + sway.factor * own[sway.through]
            assert found == pytest.approx(slopes, rel=1e-8, abs=1e-13)
    assert tried > 15


def plant():
    """Two rings in series with 200 pairs. The larger ring is of pairs too."""
    builder, bits = Builder(419), iter(map(failed, range(419)))
    pairs = [builder.all((next(bits), next(bits))) for _ in range(207)]
    rings = ring(builder, pairs[:7]), ring(builder, list(bits))
    return builder.build(builder.any([*rings, *pairs[7:]]))


def test_the_smallest_part_leaves_only_what_can_be_solved():
    assert smallest_part(plant()).circuit.inputs == 7
    assert hard_part(plant(), lambda module: False).circuit.inputs == 12
    builder = Builder(9)
    assert smallest_part(builder.build(builder.at_least(3, map(failed, range(9))))) is None


def test_a_board_s_part_is_found_again():
    small, large = hard_parts(plant())
    assert part_held(plant(), 12, circuit_key(large.circuit.digest)) == large
    assert part_held(plant(), 7, b"") == small
    assert part_held(plant(), 7, circuit_key(large.circuit.digest)) is None
    assert part_held(plant(), 8, b"") is None


def test_the_parts_stay_those_that_boards_were_flashed_with():
    """These digests are the parts' as first released. If they change, flashed boards are lost."""
    circuits = plant(), nested(3), nested(8), nested(21)
    found = [part.circuit.digest.hex()[:8] for x in circuits for part in hard_parts(x)]
    assert found == ["45947d76", "03386a17", "cbfb2fd9", "052c5691", "7317d150"]
