"""Analyses that go beyond one probability of failure."""
