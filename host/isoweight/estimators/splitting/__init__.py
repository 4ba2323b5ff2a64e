"""Rare events: the fatal masks are shared out between known cuts and ladders of populations."""
