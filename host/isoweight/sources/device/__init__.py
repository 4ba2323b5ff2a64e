"""Devices as sources: ports, the link, the driver, recordings and spot checks."""
