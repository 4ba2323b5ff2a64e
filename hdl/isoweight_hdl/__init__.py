"""Amaranth cores, and the device that joins them."""
