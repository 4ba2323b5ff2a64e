import pytest

from isoweight.exact import conditioning


@pytest.fixture
def unsolvable(monkeypatch):
    """No conditioning, so that a model small enough for brute force has to be sampled."""
    monkeypatch.setattr(conditioning, "_MOST_COST", 0)
