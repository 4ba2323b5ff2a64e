import json
import re
from pathlib import Path

import pytest
from board_rig import board_command, script
from device_rig import neighbours_circuit
from usb_rig import plug_in

import isoweight
from isoweight import boards
from isoweight_boards import build, toolchain
from isoweight_boards.build import build_bitstream, plan_contents
from isoweight_boards.catalogue import all_boards, find_board
from isoweight_boards.flow import RoutedDesign
from isoweight_boards.sizing import estimate_size
from isoweight_boards.toolchain import Usage
from isoweight_boards.top import Chip
from isoweight_models.errors import ToolError
from isoweight_models.protocol import Core

EXAMPLES = Path(__file__).parents[2] / "examples"
SUBSTATION = str(EXAMPLES / "substation.toml")
SMALL = neighbours_circuit(9)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("board", "model", "options"),
    [
        ("ulx3s-25f", EXAMPLES / "k2-8.toml", ["--lanes", 1, "--cores", "mixing"]),
        ("tangnano9k", EXAMPLES / "k2-8.toml", ["--lanes", 1, "--cores", "mixing"]),
    ],
)
def test_a_bitstream_meets_timing(board, model, options, tmp_path, monkeypatch):
    """One board of each family. The iCE40's is in test_bitstream.py."""
    plug_in(monkeypatch)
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
    with pytest.raises(ToolError, match=r"misses timing.*clock_mhz=\d+"):
        build_bitstream(find_board("hx8k"), SMALL, lanes=0, cores=Core.MIXING, clock_mhz=270)


@pytest.mark.parametrize(
    ("name", "least_detector", "vco_range"),
    [
        ("hx8k", 10, (533, 1066)),
        ("ulx3s", 10, (400, 800)),
        ("tangnano9k", 3, (400, 1200)),
        ("tangnano20k", 3, (500, 1250)),
    ],
)
def test_the_pll_keeps_to_its_datasheet_at_every_clock(name, least_detector, vco_range):
    board = find_board(name)
    for mhz in [*range(25, 271, 5), board.clock_mhz]:
        hz, reference, divide, multiply, output = board.pll_setting(mhz * 1e6)
        assert reference / divide >= least_detector * 1e6
        assert vco_range[0] <= (vco := reference / divide * multiply) / 1e6 <= vco_range[1]
        assert vco / output == pytest.approx(hz)
        assert max(24, 0.96 * mhz) <= round(hz) / 1e6 <= mhz
    assert round(hz) == board.clock_mhz * 1e6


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
        (["--board", "icebraker"], 2, "there are hx8k, icebreaker, tangnano9k"),
        (["--board", "absent.py"], 2, "absent.py: cannot read"),
        (["--board", "hx8k", "--baud", 0], 2, "--baud must be"),
        (["--board", "ulx3s", "--baud", 2_400_000], 2, "nearest is --baud 2000000"),
        (["--board", "icebreaker", "--baud", 12_000_000], 2, "needs a clock of 96 MHz"),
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


def test_a_design_that_misses_hold_timing_gives_no_bitstream(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("YOSYS", str(script(tmp_path / "yosys", ": > top.json")))
    monkeypatch.setenv("ICEPACK", str(tmp_path / "yosys"))
    said = "echo \"Warning: Hold/min time violation for clock 'posedge clk':\""
    monkeypatch.setenv("NEXTPNR_ICE40", str(script(tmp_path / "nextpnr", said)))
    with pytest.raises(ToolError, match="misses hold timing"):
        build_bitstream(find_board("hx8k"), SMALL, lanes=0, cores=Core.MIXING)


def test_native_tools_come_first_and_a_failure_gives_its_cause(tmp_path, monkeypatch):
    monkeypatch.delenv("YOSYS", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    script(tmp_path / "yosys", "echo 'ERROR: no top module'; echo bye; exit 1")
    assert toolchain.find("yosys").native
    with pytest.raises(ToolError, match="no top module"):
        toolchain.find("yosys").run([], tmp_path)
    with pytest.raises(ToolError, match=r"pip install yowasp-nextpnr-none"):
        toolchain.find("nextpnr-none")


def test_list_names_every_board():
    listed = json.loads(board_command("list", "--json").stdout)["boards"]
    assert " ".join(board["name"] for board in listed) == (
        "hx8k icebreaker tangnano9k tangnano20k ulx3s ulx3s-12f ulx3s-25f ulx3s-45f"
    )


@pytest.mark.parametrize("name", ["ulx3s", "ulx3s-12f"])
def test_the_ulx3s_keeps_its_esp32_from_taking_over(name):
    board = find_board(name)
    chip = Chip(board, plan_contents(board, SMALL, lanes=0, cores=Core.MIXING))
    files = board.platform().prepare(chip, "top").files
    assert 'LOCATE COMP "esp32_0__gpio0__io" SITE "L2"' in files["top.lpf"]
    assert re.search(r'"esp32_0__en__io".* PULLMODE=UP', files["top.lpf"])
    assert re.search(r"output \d+ +\\esp32_0__gpio0__io", files["top.il"])


def test_the_link_is_fast_enough_for_the_baud_rate_asked_for():
    board = find_board("hx8k")
    for baud in (115_200, 6_000_000, 12_000_000):
        identity = plan_contents(board, SMALL, lanes=1, baud=baud).identity
        assert identity.clock_hz >= 8 * identity.baud == 8 * baud


def test_nextpnr_s_report_is_read_in_its_own_spelling(tmp_path):
    cells = {"LC": {"available": 7680, "used": 402}, "RAM": {"available": 32, "used": 0}}
    report = {"fmax": {"clk": {"achieved": 91.5, "constraint": 72}}, "utilization": cells}
    (tmp_path / "report.json").write_text(json.dumps(report))
    read = toolchain.read_report(tmp_path / "report.json")
    assert (read.fmax_mhz, read.utilisation) == ({"clk": 91.5}, {"LC": Usage(402, 7680)})
