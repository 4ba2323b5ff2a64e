"""The CPU engine: bit-parallel generation and evaluation of fault masks."""
