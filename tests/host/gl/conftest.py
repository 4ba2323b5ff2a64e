import numpy as np
import pytest
from reference import truth_table

from isoweight import gl


@pytest.fixture(scope="session")
def table():
    """For each mask over x1…xn, whether a graph or an expression is down."""

    def table(works, n, parts=None):
        return truth_table(gl.system(works, {f"x[1..{n}]": {"q": 0.1}}, parts).circuit)

    return table


@pytest.fixture(scope="session")
def faults():
    """Row m is mask m, with a 1 in column i if x(i+1) has failed."""
    return lambda n: np.arange(1 << n)[:, None] >> np.arange(n) & 1


@pytest.fixture(scope="session")
def losses(table):
    """For each mask, which of a model's edges it loses."""
    return lambda model, n: np.array([table(f, n) for f in model.functions]).T
