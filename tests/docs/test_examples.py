"""The manual's commands, code and models work as written."""

import re
import shutil
import subprocess
import sys
import tomllib

import click
import pytest
from click.testing import CliRunner
from manual import PAGES, ROOT, fences, missing_line, name_of

import isoweight
from isoweight.cli import main

HARDWARE_TUTORIAL = ROOT / "docs/tutorials/hardware.md"
# These need a board, a server or a shell, or stand for the reader's own files. Only their flags are
# checked.
ELSEWHERE = re.compile(
    r"/dev/|://|--source auto|--scheduler|board (flash|serve)| [|>&] |\b[A-Z]{4,}\b|…"
)
OWN_FILE = re.compile(r"error: (?!examples/)\S+: cannot read: No such file")
# These take minutes. They are run in the hardware tutorial alone.
BUILDS = re.compile(r"board build|regress|--source sim|--trials|compare|--checkpoint|\.v --prob")


def check_flags(words):
    command, context, words = main, click.Context(main), words[1:]
    while isinstance(command, click.Group) and words and not words[0].startswith("-"):
        name, *words = words
        command = command.get_command(context, name)
        assert command is not None, f"there is no command {name}"
    known = {flag for x in command.get_params(context) for flag in (*x.opts, *x.secondary_opts)}
    for word in words:
        if word in ("|", ">", "&"):
            break
        flag = re.match(r"\[?(--?[a-z][\w-]*)", word)
        assert flag is None or flag[1] in known, f"{command.name} has no {flag[1]}"


def run(words):
    if words[0] == "python":
        done = subprocess.run([sys.executable, *words[1:]], capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr
    done = CliRunner().invoke(main, words[1:], catch_exceptions=False)
    return done.exit_code, done.output


def follow(page, folder, builds):
    namespace = {"__name__": "manual"}
    for fence in fences(page):
        if "title" in fence.options:
            (folder / fence.options["title"]).write_text(fence.text, encoding="utf-8")
        elif "append" in fence.options:
            with (folder / fence.options["append"]).open("a", encoding="utf-8") as file:
                file.write(fence.text)
        elif fence.language == "python" and not re.search(r"/dev/|://|\"sim\"", fence.text):
            exec(compile(fence.text, name_of(page), "exec"), namespace)
        elif fence.language == "toml" and "works" in tomllib.loads(fence.text).get("system", ()):
            (folder / "shown.toml").write_text(fence.text, encoding="utf-8")
            isoweight.load(folder / "shown.toml", q=0.1)
        for words, shown in fence.commands():
            line = " ".join(words)
            if words[0] == "isoweight":
                check_flags(words)
            saved = words[0] == "python" and builds and (folder / words[1]).is_file()
            ours = words[0] == "isoweight" and not ELSEWHERE.search(line)
            if saved or (ours and (builds or not BUILDS.search(line))):
                status, printed = run(words)
                if page.parent.name != "tutorials" and OWN_FILE.match(printed):
                    continue
                assert status == int(fence.options.get("status", 0)), f"{line}\n{printed}"
                assert missing_line(shown, printed) is None, f"{line}\n{printed}"


@pytest.mark.parametrize("page", [x for x in PAGES if fences(x)], ids=name_of)
def test_a_page_s_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.parent.name != "tutorials":
        isoweight.example("all")
    follow(page, tmp_path, builds=False)


@pytest.mark.verify
@pytest.mark.skipif(not shutil.which("iverilog"), reason="the tutorial's bench runs in Icarus")
def test_the_hardware_tutorial_works_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(HARDWARE_TUTORIAL, tmp_path, builds=True)
    assert all(next(tmp_path.glob(x)).stat().st_size for x in ("*/masks.fst", "proofs/*", "*.bin"))


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("a 1.00000000001e-3\n…\nc … 0.5 s", None),
        ("a 1.00001000000e-3", "a 1.00001000000e-3"),
        ("b 3", "b 3"),
        ("b 2\na …", "a …"),
    ],
)
def test_a_wrong_output_is_noticed(shown, missing):
    assert missing_line(shown, "a   1.00000000002e-3\nb 2\nc d 0.71 s") == missing


def test_a_wrong_flag_is_noticed():
    with pytest.raises(AssertionError, match="flash has no --dry"):
        check_flags(["isoweight", "board", "flash", "--dry"])
