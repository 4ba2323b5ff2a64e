import json
import re
import stat
from pathlib import Path

import pytest
from click.testing import CliRunner
from device_rig import neighbours_circuit

import isoweight
from isoweight import boards
from isoweight.cli import main
from isoweight_boards import build, toolchain
from isoweight_boards.build import build_bitstream, plan_contents
from isoweight_boards.catalogue import all_boards, find_board
from isoweight_boards.flow import RoutedDesign
from isoweight_boards.sizing import estimate_size
from isoweight_boards.toolchain import Usage
from isoweight_models.errors import InputError, ToolError
from isoweight_models.protocol import Core

EXAMPLES = Path(__file__).parents[2] / "examples"
SUBSTATION = str(EXAMPLES / "substation.toml")
SMALL = neighbours_circuit(9)


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(path.stat().st_mode | stat.S_IXUSR)
    return path


def board_command(*arguments):
    return CliRunner().invoke(main, ["board", *map(str, arguments)])


@pytest.mark.verify
@pytest.mark.parametrize(
    ("board", "model", "options"),
    [
        ("icebreaker", SUBSTATION, ["--lanes", 1]),
        ("hx8k", EXAMPLES / "k2-8.toml", ["--lanes", 1, "--cores", "mixing"]),
        ("ulx3s", EXAMPLES / "k2-8.toml", ["--lanes", 1, "--cores", "mixing"]),
    ],
)
def test_a_bitstream_meets_timing(board, model, options, tmp_path):
    arguments = ["build", model, "--board", board, *options, "--json"]
    done = board_command(*arguments)
    assert done.exit_code == 0, done.output
    made = json.loads(done.stdout)
    assert made["fmax_mhz"] >= made["clock_mhz"] == find_board(board).clock_mhz
    assert made["lanes"] == 1
    assert made["utilisation"][find_board(board).family.logic]["used"] > 1000
    assert boards.flash(made["bitstream"], board, dry_run=True)[-1] == made["bitstream"]

    again = board_command(*arguments, "-o", tmp_path / "copy")
    assert (again.stderr, again.exit_code) == ("", 0), "it was built again"
    assert (tmp_path / "copy").read_bytes() == Path(made["bitstream"]).read_bytes()


@pytest.mark.verify
def test_a_real_build_that_misses_timing_names_a_clock():
    with pytest.raises(ToolError, match=r"misses timing.*--clock \d+"):
        build_bitstream(find_board("hx8k"), SMALL, lanes=0, cores=Core.MIXING, clock_mhz=270)


@pytest.mark.parametrize("board", all_boards(), ids=lambda board: board.name)
@pytest.mark.parametrize("mhz", [25, 50, 120, None])
def test_the_pll_keeps_to_its_datasheet(board, mhz):
    wanted = (mhz or board.clock_mhz) * 1e6
    hz, reference, divide, multiply, output = board.pll_setting(wanted)
    vco = reference / divide * multiply * (output if board.family.name == "ecp5" else 1)
    low, high = {"ice40": (533e6, 1066e6), "ecp5": (400e6, 800e6)}[board.family.name]
    assert low <= vco <= high
    assert vco / output == pytest.approx(hz)
    assert (0.97 if mhz else 1) * wanted <= hz <= wanted


@pytest.fixture
def placer(monkeypatch):
    """In place of the tools: `placer.fmax(lanes, seed)` is None for a design that doesn't fit."""

    def implement(board, contents, seed, announce):
        implement.calls.append((contents.lanes, seed))
        fmax = implement.fmax(contents.lanes, seed)
        usage = {board.family.logic: Usage(99 if fmax else 120, 100)}
        met = fmax and fmax * 1e6 >= contents.lane_hz
        return RoutedDesign(Path("logs"), usage, fmax, Path("top.bit") if met else None)

    implement.calls = []
    monkeypatch.setattr(build, "implement", implement)
    return implement


def test_it_backs_off_to_as_many_lanes_as_fit(placer):
    placer.fmax = lambda lanes, seed: 200 if lanes <= 20 else None
    assert 16 <= build_bitstream(find_board("ulx3s"), SMALL).contents.lanes <= 20
    assert placer.calls[0][0] > 20


def test_lanes_that_were_asked_for_are_not_dropped(placer):
    placer.fmax = lambda lanes, seed: None
    with pytest.raises(ToolError, match=r"120 of its 100 TRELLIS_COMB.*lanes=4"):
        build_bitstream(find_board("ulx3s"), SMALL, lanes=5)


def test_a_near_miss_tries_other_seeds_and_a_far_one_names_a_clock(placer):
    board = find_board("ulx3s")
    placer.fmax = lambda lanes, seed: 96 + 2 * seed
    assert build_bitstream(board, SMALL, lanes=1, clock_mhz=100).fmax_mhz == 100
    with pytest.raises(ToolError, match=r"reaches 98.0 MHz.*150 MHz.*clock_mhz=95"):
        build_bitstream(board, SMALL, lanes=1, clock_mhz=150)
    assert placer.calls == [(1, 1), (1, 2), (1, 1)]


def test_without_a_given_clock_a_miss_lowers_it(placer):
    placer.fmax = lambda lanes, seed: 101
    contents = build_bitstream(find_board("ulx3s"), SMALL, lanes=1).contents
    assert 85e6 < contents.lane_hz <= 101e6
    assert len(placer.calls) == 2


@pytest.mark.parametrize("board", all_boards(), ids=lambda board: board.name)
def test_every_default_build_has_both_generators_and_a_link_that_its_uart_can_use(board):
    identity = plan_contents(board, isoweight.load(SUBSTATION).circuit).identity
    assert Core.MIXING | Core.DELAY in identity.cores
    assert 2 <= identity.delay_weight <= board.delay_weight
    assert 8 * identity.baud <= identity.clock_hz <= board.link_mhz * 1e6
    assert identity.lane_hz % identity.clock_hz < 4


def test_the_default_for_the_example_has_lanes_and_the_conditional_generator(placer):
    placer.fmax, board = lambda lanes, seed: 200, find_board("icebreaker")
    contents = build_bitstream(board, isoweight.load(SUBSTATION).circuit).contents
    assert contents.n == 32
    assert contents.lanes >= 1
    assert Core.CONDITIONAL in contents.cores
    assert estimate_size(board, contents).rams <= board.ram_blocks


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--board", "icebreaker", "--lanes", 900], 1, r"doesn't fit.*Try --lanes \d\d or"),
        (["--board", "icebraker"], 2, "there are hx8k, icebreaker, ulx3s"),
        (["--board", "hx8k", "--clock", 12], 2, "--clock must be from 25"),
        (["--board", "hx8k", "--clock", "nan"], 2, "--clock must be from 25"),
        (["--board", "hx8k", "--lanes", -1], 2, "number of lanes"),
        (["--board", "hx8k", "--cores", "delay", "--lanes", 1], 2, "lanes need the shift"),
        (["--board", "hx8k", "-o", "no/such/folder/x.bin"], 2, "cannot write"),
    ],
)
def test_bad_builds_are_explained_before_any_tool_runs(placer, options, status, cause):
    done = board_command("build", SUBSTATION, *options)
    assert (done.exit_code, placer.calls) == (status, [])
    assert re.search(cause, done.stderr)


def test_native_tools_come_first_and_a_failure_gives_its_cause(tmp_path, monkeypatch):
    monkeypatch.delenv("YOSYS", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    script(tmp_path / "yosys", "echo 'ERROR: no top module'; echo bye; exit 1")
    assert toolchain.find("yosys").native
    with pytest.raises(ToolError, match="no top module"):
        toolchain.find("yosys").run([], tmp_path)
    with pytest.raises(ToolError, match=r"pip install yowasp-nextpnr-none"):
        toolchain.find("nextpnr-none")


@pytest.fixture
def bitstream(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("ICEPROG", raising=False)
    path = tmp_path / "a b; $(c).bin"
    path.write_bytes(bytes.fromhex("ff0000ff7eaa997e"))
    return path


def test_flash_runs_the_programmer_unless_it_is_a_dry_run(bitstream, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    script(tmp_path / "iceprog", f'printf "%s\\n" "$@" > {tmp_path}/ran')
    dry = board_command("flash", bitstream, "--board", "hx8k", "--dry-run")
    assert dry.stdout == f"iceprog -S '{bitstream}'\n"
    assert not (tmp_path / "ran").exists()
    assert board_command("flash", bitstream, "--board", "hx8k").exit_code == 0
    assert (tmp_path / "ran").read_text().splitlines() == ["-S", str(bitstream)]


def test_flash_alone_loads_the_last_build(bitstream, monkeypatch):
    with pytest.raises(InputError, match="nothing has been built"):
        boards.flash()
    (bitstream.parent / "cache" / "bitstreams").mkdir(parents=True)
    monkeypatch.setattr(build, "implement", lambda *_: RoutedDesign(Path(), {}, 200.0, bitstream))
    for name in ("hx8k", "icebreaker", "hx8k"):
        assert board_command("build", SUBSTATION, "--board", name).exit_code == 0
    assert board_command("flash", "--dry-run").stdout == f"iceprog -S '{bitstream}'\n"
    assert boards.flash(board="icebreaker", dry_run=True) == ["iceprog", str(bitstream)]


def test_flash_explains_its_failures(bitstream, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="not a bitstream for the ULX3S"):
        boards.flash(bitstream, "ulx3s")
    with pytest.raises(ToolError, match="iceprog not found"):
        boards.flash(bitstream, "hx8k")
    script(tmp_path / "iceprog", "echo no FTDI device >&2; exit 2")
    with pytest.raises(ToolError, match="no FTDI device"):
        boards.flash(bitstream, "hx8k")


def test_list_names_the_three_boards():
    listed = json.loads(board_command("list", "--json").stdout)["boards"]
    assert [board["name"] for board in listed] == ["hx8k", "icebreaker", "ulx3s"]


def test_nextpnr_s_report_is_read_in_its_own_spelling(tmp_path):
    cells = {"LC": {"available": 7680, "used": 402}, "RAM": {"available": 32, "used": 0}}
    report = {"fmax": {"clk": {"achieved": 91.5, "constraint": 72}}, "utilization": cells}
    (tmp_path / "report.json").write_text(json.dumps(report))
    read = toolchain.read_report(tmp_path / "report.json")
    assert (read.fmax_mhz, read.utilisation) == ({"clk": 91.5}, {"LC": Usage(402, 7680)})
