"""An easy run loads only what it needs."""

import json
import os
import subprocess
import sys

import pytest
from reference import EXAMPLES

LOADED = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from isoweight.cli import main
main()
"""
HEAVY = {"numba", "llvmlite", "scipy", "rich", "oxidd", "pysat", "networkx", "matplotlib", "jinja2"}


@pytest.mark.parametrize("model", ["k2-8.toml", "ship-control.toml", "cooling-water.xml"])
def test_a_small_model_needs_no_heavy_library_even_with_an_empty_cache(model, tmp_path):
    command = [sys.executable, "-c", LOADED, "estimate", EXAMPLES / model, "--json"]
    environment = {**os.environ, "ISOWEIGHT_CACHE": str(tmp_path)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    assert json.loads(done.stdout)["exact"]
    loaded = set(done.stderr.split())
    assert "numpy" in loaded
    assert not loaded & {*HEAVY, "amaranth", "isoweight.core.batch"}
