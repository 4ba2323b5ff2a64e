"""Whole systems: their components, failure laws and logic together."""
