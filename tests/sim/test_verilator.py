import pytest

from isoweight_models.errors import ToolError
from isoweight_sim import verilator
from isoweight_sim.runner import choose_simulator


@pytest.fixture
def on_path(tmp_path, monkeypatch):
    """Leaves one program on PATH: a `verilator` that reports the given release."""

    def put(release):
        program = tmp_path / "verilator"
        program.write_text(f"#!/bin/sh\necho 'Verilator {release} 2025-01-01'\n")
        program.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        return program

    return put


@pytest.fixture
def wheel(tmp_path, monkeypatch):
    site = tmp_path / "site"
    (site / "verilator").mkdir(parents=True)
    (site / "verilator" / "__init__.py").touch()
    (site / "verilator-5.48.0.dist-info").mkdir()
    (site / "verilator-5.48.0.dist-info" / "METADATA").write_text("Version: 5.48.0\n")
    monkeypatch.syspath_prepend(site)
    return site / "verilator"


def test_a_recent_program_is_preferred_to_the_wheel(on_path, wheel):
    program = on_path("5.036")
    found = verilator.find_verilator()
    assert found.path == program
    assert "VERILATOR_ROOT" not in found.environment()


def test_the_wheel_stands_in_for_an_old_program(on_path, wheel):
    on_path("5.006")
    assert verilator.find_verilator().environment()["VERILATOR_ROOT"] == str(wheel)


def test_an_old_program_alone_is_refused_with_the_remedy(on_path, monkeypatch):
    on_path("5.006")
    find_spec = verilator.util.find_spec
    monkeypatch.setattr(
        verilator.util, "find_spec", lambda name: None if name == "verilator" else find_spec(name)
    )
    with pytest.raises(ToolError, match=r"Verilator 5\.036 or later on PATH"):
        choose_simulator("verilator")
