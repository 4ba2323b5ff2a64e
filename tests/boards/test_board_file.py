import json
import re
from pathlib import Path

import pytest
from board_rig import UP5K, board_command
from reference import EXAMPLES
from usb_rig import plug_in

from isoweight_boards import build
from isoweight_boards.flow import RoutedDesign

MANUAL = (EXAMPLES.parent / "docs" / "board-setup.md").read_text()
(EXAMPLE,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
MODEL = EXAMPLES / "k2-8.toml"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plug_in(monkeypatch)


@pytest.mark.verify
def test_the_manual_s_board_builds():
    Path("mine.py").write_text(EXAMPLE)
    options = ["--lanes", 0, "--cores", "mixing", "--json"]
    done = board_command("build", MODEL, "--board", "mine.py", *options)
    assert done.exit_code == 0, done.output
    made = json.loads(done.stdout)
    assert made["fmax_mhz"] >= made["clock_mhz"]
    assert board_command("flash", "--dry-run").stdout.endswith(f"{made['bitstream']}\n")


def test_its_last_build_is_flashed_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path / "cache"))
    (tmp_path / "cache" / "bitstreams").mkdir(parents=True)
    (made := tmp_path / "top.bin").write_bytes(UP5K)
    monkeypatch.setattr(build, "implement", lambda *_: RoutedDesign(Path(), {}, 200.0, made))
    Path("mine.py").write_text(EXAMPLE)
    assert board_command("build", MODEL, "--board", "mine.py").exit_code == 0
    monkeypatch.chdir(tmp_path / "cache")
    assert board_command("flash", "--dry-run").stdout == f"icesprog {made}\n"


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("BOARD =", "BORED =", r"mine.py: it must set BOARD"),
        ("BOARD =", "BOARD = =", r"mine.py:\d+: SyntaxError"),
        ("BOARD =", "raise SystemExit\nBOARD =", r"mine.py:\d+: SystemExit"),
        ("ram_blocks", "rams", r"mine.py:\d+: TypeError.*'rams'"),
        ("=30,", "='30',", "must be a positive number"),
        ("family=ICE40", "family='ice40'", "`family` must be"),
        ("import ICE40", "import ECP5 as ICE40", "not of the ecp5 family"),
        ("=ICESugarPlatform", "=ICESugarPlatform()", "not an instance"),
        ('("icesprog",)', '("icesprog")', "words of a command"),
        ("family=", "button='knob', family=", "knob#0 does not exist"),
        ("clock_mhz=48", "clock_mhz=1", "PLL can't make 1 MHz"),
    ],
)
def test_a_bad_file_is_explained(right, wrong, cause):
    assert right in EXAMPLE
    Path("mine.py").write_text(EXAMPLE.replace(right, wrong))
    done = board_command("build", MODEL, "--board", "mine.py")
    assert done.exit_code == 2
    assert re.search(cause, done.stderr), done.stderr
