from pathlib import Path

import pytest
from board_rig import ECP5_25F, GW1N_9C, HX8K, UP5K, board_command, script
from reference import EXAMPLES
from usb_rig import plug_in, usb_port

from isoweight import boards
from isoweight_boards import build, usb
from isoweight_boards.flow import RoutedDesign
from isoweight_models.errors import DeviceError, InputError, ToolError


@pytest.fixture
def bitstream(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("ICEPROG", raising=False)
    monkeypatch.delenv("OPENFPGALOADER", raising=False)
    plug_in(monkeypatch)
    path = tmp_path / "a b; $(c).bin"
    path.write_bytes(HX8K)
    return path


def test_it_runs_the_programmer_unless_it_is_a_dry_run(bitstream, tmp_path):
    script(tmp_path / "iceprog", f'printf "%s\\n" "$@" > {tmp_path}/ran')
    dry = board_command("flash", bitstream, "--board", "hx8k", "--dry-run")
    assert dry.stdout == f"iceprog -S '{bitstream}'\n"
    assert not (tmp_path / "ran").exists()
    assert board_command("flash", bitstream, "--board", "hx8k").exit_code == 0
    assert (tmp_path / "ran").read_text().splitlines() == ["-S", str(bitstream)]


def test_alone_it_loads_the_last_build(bitstream, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="nothing has been built"):
        boards.flash()
    (tmp_path / "cache" / "bitstreams").mkdir(parents=True)
    (other := tmp_path / "other.bin").write_bytes(UP5K)
    made = {"hx8k": bitstream, "icebreaker": other}
    monkeypatch.setattr(
        build, "implement", lambda board, *_: RoutedDesign(Path(), {}, 200.0, made[board.name])
    )
    for name in ("hx8k", "icebreaker", "hx8k"):
        assert board_command("build", EXAMPLES / "k2-8.toml", "--board", name).exit_code == 0
    assert board_command("flash", "--dry-run").stdout == f"iceprog -S '{bitstream}'\n"
    assert boards.flash(board="icebreaker", dry_run=True) == ["iceprog", str(other)]


def test_it_explains_a_programmer_s_failure(bitstream, tmp_path):
    with pytest.raises(ToolError, match="iceprog not found"):
        boards.flash(bitstream, "hx8k")
    script(tmp_path / "iceprog", "echo no FTDI device >&2; exit 2")
    with pytest.raises(ToolError, match="no FTDI device"):
        boards.flash(bitstream, "hx8k")


def test_only_the_last_cdone_counts(bitstream, tmp_path):
    said = "printf 'init..\\ncdone: {}\\nreset..\\ncdone: low\\ncdone: {}\\nBye.\\n' >&2"
    script(tmp_path / "iceprog", said.format("low", "high"))
    assert boards.flash(bitstream, "hx8k")[0] == "iceprog"
    script(tmp_path / "iceprog", said.format("high", "low"))
    with pytest.raises(DeviceError, match=r"didn't start.*J6"):
        boards.flash(bitstream, "hx8k")


@pytest.mark.parametrize(
    ("data", "own", "die"),
    [
        (HX8K, "hx8k", "iCE40-8K"),
        (UP5K, "icebreaker", "iCE40UP-5K"),
        (ECP5_25F, "ulx3s-25f", "LFE5U-25F"),
        (GW1N_9C, "tangnano9k", "GW1N-9C"),
        (GW1N_9C.replace(b"\n", b"\r\n"), "tangnano9k", "GW1N-9C"),
    ],
)
def test_a_bitstream_goes_only_onto_its_own_chip_and_only_whole(bitstream, data, own, die):
    bitstream.write_bytes(data)
    assert boards.flash(bitstream, own, dry_run=True)[-1] == str(bitstream)
    for other in {board.name for board in boards.list_boards()} - {own}:
        with pytest.raises(InputError, match=f"it is for the {die}, not"):
            boards.flash(bitstream, other, dry_run=True)
    for length in range(len(data) - (20 if own == "tangnano9k" else 5)):
        bitstream.write_bytes(data[:length])
        with pytest.raises(InputError, match=r"not a bitstream|cut short"):
            boards.flash(bitstream, own, dry_run=True)


def test_of_several_boards_one_must_be_chosen(bitstream, tmp_path, monkeypatch):
    def command(port, board="hx8k"):
        return boards.flash(bitstream, board, port=port, dry_run=True)[:-1]

    (tmp_path / "busnum").write_text("2\n")
    (tmp_path / "devnum").write_text("15\n")
    first = usb_port("/dev/mock1", serial_number="ib1")
    second = usb_port("/dev/mock3", location="1-2:1.1", folder=str(tmp_path))
    third = usb_port("/dev/mock5", location="1-3:1.1")
    ulx3s = [usb_port(f"/dev/mock{x}", usb.FT231X, f"1-{x}:1.0", f"K{x}") for x in (6, 7)]
    plug_in(monkeypatch, first, ulx3s[0])
    assert command(None) == command("ib1") == ["iceprog", "-S"]
    plug_in(monkeypatch, first, second, third, *ulx3s)
    with pytest.raises(InputError, match=r"several boards.*mock1.*mock3.*mock5"):
        command(None)
    assert command("ib1") == command("/dev/mock1") == ["iceprog", "-S", "-d", "s:0x0403:0x6010:ib1"]
    assert command("/dev/mock3") == ["iceprog", "-S", "-d", "d:002/015"]
    with pytest.raises(InputError, match="unplug the rest"):
        command("/dev/mock5")
    with pytest.raises(InputError, match="of one attached iCE40-HX8K"):
        command("K6")
    bitstream.write_bytes(ECP5_25F)
    assert command("/dev/mock7", "ulx3s-25f")[-1] == "--ftdi-serial=K7"
    bitstream.write_bytes(GW1N_9C)
    assert command("/dev/mock3", "tangnano9k")[-1] == "--busdev-num=2:15"
