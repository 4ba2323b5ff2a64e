import zlib

import numpy as np
import pytest
from click.testing import CliRunner
from reference import EXAMPLES

import isoweight
from isoweight.cli import main
from isoweight_sim.blocks import BLOCKS
from isoweight_sim.formal import link
from isoweight_sim.formal.judging import evaluator_equals_circuit
from isoweight_sim.formal.proofs import CLAIMS
from isoweight_sim.formal.sby import check


@pytest.mark.verify
@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.name)
def test_proof(claim, tmp_path):
    verdict = check(claim.proof(), tmp_path)
    assert verdict.holds, verdict.log


@pytest.mark.verify
@pytest.mark.parametrize("model", ["substation.toml", "k2-8.toml"])
def test_a_model_s_evaluator_equals_its_circuit(model, tmp_path):
    verdict = check(evaluator_equals_circuit(isoweight.load(EXAMPLES / model).circuit), tmp_path)
    assert verdict.holds, verdict.log


def test_every_block_has_a_claim():
    assert {name for claim in CLAIMS for name in claim.blocks} == {block.name for block in BLOCKS}


@pytest.mark.verify
def test_a_window_as_large_as_the_queue_is_not_proved(tmp_path):
    assert check(link.inbox_loses_nothing(64, window=65), tmp_path).proved != "PASS"


@pytest.mark.verify
def test_no_frame_shorter_than_a_crc_is_intact():
    """The inbox's proof takes this as given."""
    intact = zlib.crc32(bytes(4))
    table = np.array([zlib.crc32(bytes([x]), 2**32 - 1) ^ 2**32 - 1 for x in range(256)], np.uint32)
    states = np.array([2**32 - 1], np.uint32)
    for length in range(4):
        assert ~states[0] == zlib.crc32(bytes(length))
        assert intact not in ~states
        if length < 3:
            states = (states[:, None] >> 8 ^ table[states[:, None] & 255 ^ np.arange(256)]).ravel()


@pytest.mark.verify
def test_regress_proves_a_block_s_claims_and_keeps_their_traces(tmp_path):
    arguments = ["regress", "--block", "axis", "--prove", "--waves", str(tmp_path)]
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 0, done.output
    assert done.stdout.startswith("proved: AXI4-Stream ports")
    assert list(tmp_path.glob("*cover*.vcd"))
