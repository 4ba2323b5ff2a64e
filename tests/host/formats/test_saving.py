import random
import re
from pathlib import Path

import pytest

from isoweight.formats import load, save
from isoweight_models.laws.basic import Exponential, Fixed
from isoweight_models.logic.circuit import Builder, failed
from isoweight_models.logic.expression import at_least, named
from isoweight_models.logic.structure import Structure
from isoweight_models.systems.system import Component, System

EXAMPLES = Path(__file__).parents[3] / "examples"
NAMES = ["a b", "a_b", "1", "and", 'x"<&>]]>\n#\x1b', "насос-1", "g1", "a--b.c", "😀"]

formats = pytest.mark.parametrize("suffix", [".toml", ".xml"])


def random_system(seed):
    rng = random.Random(seed)
    names = rng.sample(NAMES, 5)
    builder = Builder(len(names))
    literals = [failed(i) for i in range(len(names))]
    for _ in range(6):
        operands = [rng.choice(literals) ^ rng.getrandbits(1) for _ in range(rng.randint(2, 4))]
        make = rng.choice([builder.all, builder.any, builder.parity, None])
        literals.append(make(operands) if make else builder.at_least(2, operands))
    components = tuple(Component(name, Fixed(rng.random())) for name in names)
    return System(rng.choice(NAMES), components, builder.build(builder.parity(literals[-2:])))


@formats
@pytest.mark.parametrize("seed", range(30))
def test_any_circuit_with_any_names_comes_back(tmp_path, unreliability, suffix, seed):
    system, path = random_system(seed), tmp_path / f"out{suffix}"
    save(system, path)
    assert unreliability(load(path)) == pytest.approx(unreliability(system), rel=1e-12, abs=0)
    assert "\x1b" not in path.read_text(encoding="utf-8")
    if suffix == ".xml":
        for name in re.findall(r' name="([^"]*)"', path.read_text(encoding="utf-8")):
            assert re.fullmatch(r"[^\W\d]\w*(-\w+)*", name)


def test_a_fault_tree_keeps_its_laws(tmp_path):
    system = load(EXAMPLES / "cooling-water.xml")
    save(system, tmp_path / "out.xml")
    assert load(tmp_path / "out.xml").probabilities(500) == system.probabilities(500)
    assert "<not>" not in (tmp_path / "out.xml").read_text()


def test_laws_that_toml_lacks_are_fixed_with_a_notice(tmp_path):
    system = load(EXAMPLES / "cooling-water.xml")
    notices = save(system, tmp_path / "out.toml", time=500)
    again = load(tmp_path / "out.toml")
    assert again.probabilities() == system.probabilities(500)
    assert again.circuit == system.circuit
    assert "'grid'" in notices[-1]


def test_a_network_keeps_its_graph(tmp_path):
    table = EXAMPLES / "campus-switches.csv"
    system = load(EXAMPLES / "campus.edges", terminals="core1,pumps", probabilities=table)
    save(system, tmp_path / "out.toml")
    again = load(tmp_path / "out.toml")
    assert again.circuit == system.circuit
    assert again.probabilities(720) == system.probabilities(720)
    assert again.structure.graphs["network"].terminals == ("core1", "pumps")


@formats
def test_the_mission_time_travels(tmp_path, suffix):
    builder = Builder(1)
    system = System("s", (Component("a", Exponential(1e-3)),), builder.build(failed(0)), time=10)
    save(system, tmp_path / f"out{suffix}")
    assert load(tmp_path / f"out{suffix}").probabilities() == system.probabilities()


def test_shared_subexpressions_are_written_once(tmp_path, unreliability):
    names = [f"x{i}" for i in range(8, 12)]
    a, b, c, d = map(named, names)
    works = at_least(3, [a, a, b, c])
    for _ in range(200):
        works = (works & d) | (~works & b)
    structure = Structure(works)
    components = tuple(Component(name, Fixed(0.3)) for name in names)
    system = System("s", components, structure.lower(names), structure=structure)
    save(system, tmp_path / "out.toml")
    text = (tmp_path / "out.toml").read_text()
    assert len(text) < 20_000
    assert '"x[8..11]"' in text
    assert unreliability(load(tmp_path / "out.toml")) == pytest.approx(
        unreliability(system), rel=1e-9, abs=0
    )
