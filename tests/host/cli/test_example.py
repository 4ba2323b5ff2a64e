"""The examples that come with the package."""

import shlex

import pytest
from click.testing import CliRunner
from reference import EXAMPLES

import isoweight
from isoweight.cli import main
from isoweight.formats.examples import CATALOGUE

NEED_YOSYS = {"adder"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


def contents(folder):
    return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def test_help_points_to_a_list_of_them(run):
    assert "isoweight example" in run("--help")
    assert set(CATALOGUE) <= set(run("example").split())


def test_all_is_the_checkout_s_folder(run, tmp_path):
    run("example all")
    assert contents(tmp_path / "examples") == contents(EXAMPLES)


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[pytest.mark.verify] * (x in NEED_YOSYS)) for x in CATALOGUE],
)
def test_the_suggested_command_works_in_an_empty_folder(run, name):
    run(run(f"example {name}").partition("Try: isoweight ")[2])


def test_commands_in_comments_lose_the_folder(run, tmp_path):
    run("example rover.toml")
    assert "isoweight estimate rover.toml" in (tmp_path / "rover.toml").read_text()


def test_a_user_s_file_is_kept_and_nothing_is_half_written(run, tmp_path):
    mine = tmp_path / "campus-switches.csv"
    mine.write_text("mine")
    assert "give --force" in run("example campus", status=2)
    assert contents(tmp_path) == {mine.relative_to(tmp_path): b"mine"}
    run("example campus --force")
    assert mine.read_text() != "mine"
    run("example campus")


def test_from_python(tmp_path):
    assert isoweight.load(isoweight.example("rover", tmp_path / "new")).name == "Rover"
    with pytest.raises(isoweight.InputError, match="did you mean 'rover'"):
        isoweight.example("rovers", tmp_path)
