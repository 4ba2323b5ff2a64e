"""Looks into a system: its graphs, its cuts, one vector, and how it differs from another."""
