from itertools import combinations

import numpy as np
import pytest

from isoweight.core.batch import Batch, Generator
from isoweight.core.problem import Problem
from isoweight.sources.checkpoint import Checkpoint, CheckpointedSource
from isoweight.sources.cpu import CpuSource
from isoweight_models.logic.circuit import Builder, failed

Q = (0.3, 0.05, 1.0, 0.1, 0.0, 0.2, 0.4, 0.02, 0.15, 0.25)


def problem():
    builder = Builder(len(Q))
    pairs = [builder.all([failed(i), failed(j)]) for i, j in ((0, 1), (3, 9), (5, 8), (4, 6))]
    return Problem(builder.build(builder.any(pairs)), Q)


@pytest.mark.parametrize("generator", [Generator.CONDITIONAL, Generator.UNIFORM])
@pytest.mark.parametrize("keep", [20_000, 10**9])
def test_kept_masks_are_a_fair_sample_of_the_fatal_ones(generator, keep):
    case, size = problem(), 400_000
    bits = np.array([np.isin(range(10), x) for x in combinations(range(10), 4)])
    chance = np.where(bits, Q, 1 - np.array(Q)).prod(axis=1)
    fatal = [case.circuit.fails(int(row @ 2 ** np.arange(10))) for row in bits]
    wanted = (chance * fatal) @ bits / chance.sum()

    tally = CpuSource(case).run(Batch(generator, 4, size, 1, seed=3, keep=keep), lambda _: None)

    assert tally.chains == tally.samples == sum(part.chains for part in tally.kept) == size
    assert sum(len(part.share) for part in tally.kept) == pytest.approx(
        min(keep, tally.failing), rel=0.05
    )
    found = sum(
        part.share @ np.unpackbits(part.masks, axis=1, count=10, bitorder="little")
        for part in tally.kept
    )
    assert found / size == pytest.approx(wanted, rel=0.1, abs=1e-3)
    assert tally.total / size == pytest.approx(wanted[2], rel=0.03)


def test_a_checkpoint_gives_back_the_masks_that_were_kept(tmp_path):
    case, tallies = problem(), []
    for keep in (50, 50, 0):
        journal = Checkpoint(tmp_path / "run", case, "pairs")
        source = CheckpointedSource(CpuSource(case), case, journal)
        tallies.append(source.run(Batch(Generator.UNIFORM, 4, 5000, 1, keep=keep), lambda _: None))
        assert journal.reused == (5000 if len(tallies) == 2 else 0)
        journal.close()
    (first,), (again,), () = (tally.kept for tally in tallies)
    assert tallies[0] == tallies[1]
    for name in ("masks", "chain", "share", "leverage"):
        assert np.array_equal(getattr(first, name), getattr(again, name))
