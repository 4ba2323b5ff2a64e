"""Reliability of fault-tolerant systems from equal-weight fault masks."""
