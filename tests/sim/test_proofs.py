from functools import partial

import pytest

from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_sim.formal import proofs
from isoweight_sim.formal.sby import check

pytestmark = pytest.mark.verify

PROOFS = {
    "handshake of latency 1 loses nothing": partial(proofs.no_loss, 1),
    "handshake of latency 4 loses nothing": partial(proofs.no_loss, 4),
    "stream rules of shift": partial(proofs.stream_rules, CoreSpec("shift", 4)),
    "stream rules of fast mixing": partial(proofs.stream_rules, CoreSpec("shift", 4, None, True)),
    "stream rules of fixed delay": partial(proofs.stream_rules, CoreSpec("delay", 5, 2)),
    "source is never zero": proofs.prng_never_zero,
    "front end below 5": partial(proofs.front_end_range, 5),
    "increments below 100": partial(proofs.increment_range, 100),
    "values below 100": partial(proofs.value_range, 100),
    "two rings of 5 keep their weight": partial(proofs.two_ring_steps, 5, weigh=True),
    "two rings of 17 step as defined": partial(proofs.two_ring_steps, 17, weigh=False),
    "shuffle of 5 keeps its weight": partial(proofs.shuffle_weight, 5),
    "delay of 8 keeps its weight": partial(proofs.delay_weight, 8),
    "delay step of 31 is one-to-one": partial(proofs.delay_step_is_one_to_one, 31),
}


@pytest.mark.parametrize("claim", PROOFS)
def test_proof(claim, tmp_path):
    verdict = check(PROOFS[claim](), tmp_path)
    assert (verdict.proved, verdict.covered) == ("PASS", "PASS"), verdict.log


def test_a_delay_function_that_reads_an_end_cell_is_refuted(tmp_path, monkeypatch):
    step = proofs.delay_step
    monkeypatch.setattr(proofs, "delay_step", lambda cells, delay: step(cells, delay & cells[0]))
    assert check(proofs.delay_step_is_one_to_one(8), tmp_path).proved == "FAIL"
