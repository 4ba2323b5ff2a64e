"""Sweeps: decision diagrams made from the top down, keeping only the likeliest states."""
