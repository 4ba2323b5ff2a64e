import pytest

from isoweight.estimators import sampling
from isoweight.estimators.stratified import Stratified
from isoweight.exact import conditioning


@pytest.fixture
def unsolvable(monkeypatch):
    """No conditioning or enumeration, so that a model small enough for brute force is sampled."""
    monkeypatch.setattr(conditioning, "_MOST_COST", 0)
    monkeypatch.setattr(Stratified, "_enumerator", lambda *_: None)
    monkeypatch.setattr(sampling, "_PILOT", 1 << 15)


@pytest.fixture(params=["strata", "splitting"])
def either_route(request, monkeypatch):
    """The analyses are to hold whichever estimator they are given."""
    cost = 0.0 if request.param == "strata" else float("inf")
    monkeypatch.setattr(sampling, "_CHEAP", 1 << 60)
    monkeypatch.setattr(sampling, "_STRATA_BONUS", 0)
    monkeypatch.setattr(Stratified, "remaining_cost", lambda *_: cost)
    if cost:
        monkeypatch.setattr(sampling, "_PILOT", 0)
    return request.param
