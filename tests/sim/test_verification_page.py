"""The manual's table of blocks says what is run."""

from collections import Counter

from gateware_mutants import MUTANTS
from mutant_runner import block_of
from verification_page import PAGE, rows

from isoweight_sim.blocks import BLOCKS
from isoweight_sim.formal.proofs import CLAIMS


def test_it_has_each_block_s_counts_of_builds_proofs_and_mutants():
    mutants = Counter(block_of(mutant).name for mutant in MUTANTS)
    proofs = Counter(name for claim in CLAIMS for name in claim.blocks)
    assert {name: (x["Builds"], x["Proofs"], x["Mutants"]) for name, x in rows().items()} == {
        x.name: (str(len(x.standard)), str(proofs[x.name]), str(mutants[x.name])) for x in BLOCKS
    }
    assert f"{sum(bool(mutant.refutes) for mutant in MUTANTS)} of them" in PAGE
