"""The README's commands from a wheel, at the lowest declared versions, read-only and homeless."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.verify,
    pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest releases have no wheels"),
    pytest.mark.skipif(os.name != "posix", reason="it relies on POSIX permissions"),
]

ROOT = Path(__file__).parents[1]
# Permissions bind root only once it has given up its capabilities.
IS_ROOT = os.name == "posix" and os.getuid() == 0
WITHOUT_PRIVILEGE = ("setpriv", "--bounding-set=-all", "--inh-caps=-all") if IS_ROOT else ()


def lowest_versions():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [re.sub(r">=([^,;]+).*", r"==\1", requirement) for requirement in declared]


def readme_commands():
    lines = re.findall(r"^\$ (isoweight .*)", (ROOT / "README.md").read_text(), re.M)
    commands = [shlex.split(line, comments=True) for line in lines]
    # A board build needs the `fpga` extra, and has tests of its own.
    return [words[1:] for words in commands if words[1] not in ("board", "regress")]


def check_call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-2000:]}{done.stderr[-3000:]}"
    return done


class Installation:
    def __init__(self, folder):
        self.venv, self.work, self.scratch = (folder / name for name in ("venv", "work", "tmp"))
        check_call(sys.executable, "-m", "venv", "--without-pip", self.venv)
        pip = sys.executable, "-m", "pip", "--python", self.venv / "bin/python"
        check_call(*pip, "install", "--no-compile", ROOT, *lowest_versions())
        check_call("chmod", "-R", "a=rX", self.venv)
        self.work.mkdir()
        self.scratch.mkdir()

    def run(self, *arguments, **variables):
        environment = {"PATH": os.environ["PATH"], "TMPDIR": str(self.scratch), **variables}
        environment["PYTHONPYCACHEPREFIX"] = str(self.work / "bytecode")
        # With no HOME at all, Python would look up this user's.
        environment["HOME"] = str(self.venv / "no-such-home")
        command = *WITHOUT_PRIVILEGE, self.venv / "bin/isoweight", *arguments
        done = check_call(*command, cwd=self.work, env=environment)
        assert not re.search("Traceback|Warning|MPLCONFIGDIR", done.stderr), done.stderr
        return done.stdout


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installation")
    try:
        yield Installation(folder)
    finally:
        subprocess.run(["chmod", "-R", "u+w", folder], check=True)
        shutil.rmtree(folder)


def test_it_runs_wherever_it_is_installed(installation):
    run, work = installation.run, installation.work
    run("example", "all")
    assert len(readme_commands()) >= 3
    for command in readme_commands():
        run(*command)

    ship = "estimate", "examples/ship-control.toml", "--json"
    exact = json.loads(run(*ship))["unreliability"]
    for how in (["--method", "conditional", "--report", "r.html"], ["--source", "sim"]):
        low, high = json.loads(run(*ship, *how, "--rel-error", 0.1))["interval"]
        assert low < exact < high
    (fallback,) = installation.scratch.glob("isoweight-*")
    assert {"kernels", "matplotlib", "wasmtime"} <= {path.name for path in fallback.iterdir()}

    chosen = fallback.rename(work / "cache")
    run(*ship, "--method", "crude", "--samples", 1e5, "--report", "r.html", ISOWEIGHT_CACHE=chosen)
    run("verilog", "shift", "-n", 8, "-o", "small.v", ISOWEIGHT_CACHE=chosen)
    assert not list(installation.scratch.iterdir())
