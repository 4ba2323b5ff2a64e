import pytest
from click.testing import CliRunner

from isoweight.cli import main
from isoweight.formats import load


@pytest.fixture
def network(tmp_path):
    path = tmp_path / "n.edges"
    path.write_text("1 2 0.25\n2 3")
    return path


def run(*arguments):
    return CliRunner().invoke(main, ["convert", "--q", "0.5", *map(str, arguments)])


@pytest.mark.parametrize(("name", "to"), [("out.toml", "toml"), ("out.xml", "mef")])
def test_a_file_and_standard_output_agree(tmp_path, network, name, to):
    result = run(network, "-o", tmp_path / name)
    assert "names were made legal" in result.stderr
    assert load(tmp_path / name).probabilities() == (0.25, 0.5)
    assert run(network, "--to", to).stdout == (tmp_path / name).read_text()


def test_nothing_is_written_on_an_error(tmp_path, network):
    assert run(network).exit_code == 2
    assert run(network, "-o", tmp_path / "out.pdf").exit_code == 2
    assert run(network, "-o", tmp_path / "out.toml", "--time", "-1").exit_code == 2
    assert run(network, "-o", network, "--to", "toml").exit_code == 2
    assert list(tmp_path.iterdir()) == [network]
    assert network.read_text() == "1 2 0.25\n2 3"
