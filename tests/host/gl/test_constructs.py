"""The builders as constructs of the model file."""

import pytest
from reference import EXAMPLES

from isoweight import InputError, gl
from isoweight.formats import load, save


@pytest.fixture
def read(tmp_path):
    def read(graph, works="g"):
        path = tmp_path / "m.toml"
        path.write_text(
            f'[components]\n"x[1..8]" = {{ q = 0.1 }}\n[system]\nworks = "{works}"\n'
            f'[blocks]\nb = "x1 & x2"\n[graphs.g]\n{graph}\n'
        )
        return load(path)

    return read


BASIC = 'tolerates = 2\nof = "x[1..8]"\n'


@pytest.mark.parametrize("by", ["monotone", "exact", "functions", "chords"])
@pytest.mark.parametrize("suffix", [".toml", ".xml"])
def test_a_file_builds_what_python_does_and_can_be_saved(read, tmp_path, by, suffix):
    system = read(f'{BASIC}form = "ring"\nsurvives = [["x[1..4]"]]\nfails = [["x8"]]\nby = "{by}"')
    base = gl.basic(2, "x[1..8]", "ring")
    assert system.structure.graphs["g"] == gl.amend(
        base, survives=[["x[1..4]"]], fails=[["x8"]], by=by
    )
    assert any("model changes" in x for x in system.notices) == (by in ("functions", "chords"))
    save(system, tmp_path / f"out{suffix}")
    assert gl.equivalent(system, load(tmp_path / f"out{suffix}"))


def test_the_ring_is_the_one_in_the_examples():
    assert (
        gl.basic(2, "x[1..8]", "ring").functions
        == load(EXAMPLES / "k2-8.toml").structure.graphs["cycle"].functions
    )


@pytest.mark.parametrize(
    ("works", "direct"),
    [
        ("weighted(5, 3, x1, 2, x[2..3])", "x1 & (x2 | x3)"),
        ("consecutive(2, x[1..3])", "x2 | x1 & x3"),
        ("circular(2, x[1..2], x3 & x4)", "atleast(2, x1, x2, x3 & x4)"),
    ],
)
def test_functions(read, works, direct):
    assert gl.equivalent(read(BASIC, works), read(BASIC, direct))


def test_the_composite_example(tmp_path):
    system = load(EXAMPLES / "plant-control.toml")
    for survived, fatal in [
        ("boiler1,turbine[1..2]", "spare1"),
        ("guard[1..4]", "guard7"),
        ("large1,small[1..2]", "small3"),
        ("repeater[1..2]", "repeater12"),
    ]:
        assert gl.evaluate(system, survived).works
        assert not gl.evaluate(system, [survived, fatal]).works
    save(system, tmp_path / "out.toml")
    assert gl.equivalent(system, load(tmp_path / "out.toml"))


@pytest.mark.parametrize(
    ("graph", "line", "cause"),
    [
        ("tolerates = 2", 7, "needs 'of'"),
        ('tolerates = 9\nof = "x[1..8]"', 8, "from 0 to 8, not 9"),
        ('tolerates = 1\nof = ["x1",\n"y2"]', 10, "unknown name 'y2'"),
        ('tolerates = 1\nof = ["x1", "x[1..2]"]', 9, "'x1' is listed twice"),
        ('tolerates = 1\nof = ["x1", "g"]', 7, "depends on itself"),
        (BASIC + 'form = "multilevel"', 10, "did you mean 'multi-level'"),
        (BASIC + "terminals = [1, 2]", 10, "does not go with 'tolerates'"),
        (BASIC + 'survive = [["x1"]]', 10, "did you mean 'survives'"),
        (BASIC + 'survives = ["x1", "x2"]', 10, "an array of its own"),
        (BASIC + 'fails = [\n["x1"],\n["b"]]', 12, "in this graph, unknown name 'b'"),
        (BASIC + 'by = "chords"', 10, "needs 'survives' or 'fails'"),
        (BASIC + 'fails = [["x1"]]\nsurvives = [["x1"]]', 7, "survived and fatal"),
        ('edges = [[1, 2, "b"], [2, 1, "x1"]]\nfails = [["x1"]]', 7, "these read 'b'"),
        ('spares = "x1"\nsubsystems = [{ of = "x[2..4]" }]', 9, "needs 'tolerates'"),
        ('spares = "x1"\n[[graphs.g.subsystems]]\ntolerates = 1\nof = "y"', 11, "unknown name 'y'"),
        ('edges = [[1, 2, "weighted(3, x1, x2)"]]', 8, "each performance before"),
        ('edges = [[1, 2, "weighted(3, 2, x1, 1)"]]', 8, "each performance before"),
    ],
)
def test_an_error_has_its_line(read, graph, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(graph)
    assert caught.value.line == line
