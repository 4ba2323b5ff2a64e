"""SymbiYosys proofs of the cores."""
