import pytest
from click.testing import CliRunner
from reference import EXAMPLES

import isoweight
from isoweight.cli import main

MODEL = str(EXAMPLES / "k2-8.toml")


def test_a_command_names_the_flag_and_python_the_keyword():
    done = CliRunner().invoke(main, ["estimate", MODEL, "--rel-error", "-1"])
    assert "--rel-error must be" in done.stderr
    with pytest.raises(isoweight.InputError, match="`rel_error` must be"):
        isoweight.estimate(isoweight.load(MODEL), rel_error=-1)


@pytest.mark.parametrize("package", ["hierarchy", "distortion", "diagnosis"])
def test_the_companion_analyses_are_real_packages(package):
    module = __import__(f"isoweight.{package}", fromlist=["*"])
    assert module is getattr(isoweight, package)
    assert module.__name__ == f"isoweight.{package}"
