"""Sources run batches: the CPU, a device or a cluster."""
