"""Reading and writing model files, fault trees, networks and component tables."""

from isoweight.formats.loading import load

__all__ = ["load"]
