"""Sets out each kind of result as a `Document`."""
