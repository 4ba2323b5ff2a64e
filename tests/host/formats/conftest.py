import math

import pytest

from isoweight.formats import load
from isoweight_models.errors import InputError


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def refusal():
    """The error from a load that must fail."""

    def refusal(*paths, **options):
        with pytest.raises(InputError) as caught:
            load(*paths, **options).probabilities()
        return caught.value

    return refusal


@pytest.fixture(scope="session")
def unreliability():
    """By the definition: the sum over every fatal fault mask."""

    def unreliability(system, time=None):
        q = system.probabilities(time)
        return math.fsum(
            math.prod(x if mask >> i & 1 else 1 - x for i, x in enumerate(q))
            for mask in range(2 ** len(q))
            if system.circuit.fails(mask)
        )

    return unreliability


@pytest.fixture(scope="session")
def cases():
    """For each fault mask, the names that have failed and whether the system is down."""

    def cases(system):
        names = [component.name for component in system.components]
        for mask in range(2 ** len(names)):
            failed = {name for i, name in enumerate(names) if mask >> i & 1}
            yield failed, system.circuit.fails(mask)

    return cases


@pytest.fixture(scope="session")
def figures():
    """Each component's probability, by name."""

    def figures(system, time=None):
        names = [component.name for component in system.components]
        return dict(zip(names, system.probabilities(time), strict=True))

    return figures
