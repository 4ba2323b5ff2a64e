"""Sets of failures: minimal cuts, patterns in order, and those that performance allows."""
