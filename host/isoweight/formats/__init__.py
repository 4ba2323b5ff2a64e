"""Reading and writing model files, fault trees, networks and component tables."""

from isoweight.formats.loading import load
from isoweight.formats.saving import save
from isoweight.formats.summary import Summary, check

__all__ = ["Summary", "check", "load", "save"]
