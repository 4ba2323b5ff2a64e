"""cocotb benches, formal proofs and the virtual board."""
