"""Results set out for people."""
