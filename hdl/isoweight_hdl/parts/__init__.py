"""The blocks that the cores are made of."""
