import json
from pathlib import Path

from click.testing import CliRunner

from isoweight.cli import main

EXAMPLES = Path(__file__).parents[3] / "examples"


def run(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)])


def test_json_has_standard_output_to_itself():
    table = EXAMPLES / "campus-switches.csv"
    flags = ["--terminals", "control,pumps", "--probabilities", table, "--time", 720, "--json"]
    result = run(EXAMPLES / "campus.edges", *flags)
    summary = json.loads(result.stdout)
    assert (summary["components"], summary["timed"], summary["survives"]) == (22, 7, 1)
    assert summary["q_range"] == [1e-4, 2e-2]
    assert result.stderr == f"notice: {summary['notices'][0]}\n"


def test_a_missing_time_is_a_notice_and_a_name_cannot_steer_the_terminal(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text('name = "\\u001b[2J"\n[components]\na.rate = 1e-3\n[system]\nworks = "!a"')
    result = run(path)
    assert result.exit_code == 0
    assert result.stdout.startswith("\\x1b[2J: valid")
    assert "no: a failure may" in result.stdout
    assert "need --time" in result.stderr
    assert "down when no component has failed" in result.stderr


def test_bad_input_exits_with_2(tmp_path):
    path = tmp_path / "n.edges"
    path.write_text("a b 0.1\nb c 7")
    result = run(path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith(f"error: {path}:2: q must be from 0 to 1, not 7; a first line")
