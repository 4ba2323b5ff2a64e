import math
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from isoweight.engine import compiler, native


class Scaled(NamedTuple):
    values: np.ndarray
    factor: float


def total(scaled, row):
    found = 0.0
    for value in scaled.values[row]:
        found += math.exp(value) * scaled.factor
    return found, row, found > 0


def use(kernel):
    return kernel(Scaled(np.array([[0, 0], [0, 1]], np.int32), 0.5), 1)


def test_a_kernel_is_kept_and_loads_with_or_without_a_linker(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler.shutil, "which", lambda _: None)
    expected = pytest.approx((1 + math.e) / 2), 1, True
    assert use(native.kernel(total)) == expected
    (kept,) = (tmp_path / "kernels").iterdir()
    code = kept.read_bytes()[32:]
    monkeypatch.undo()
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path))
    compilations = []
    monkeypatch.setattr(compiler, "compile_kernel", lambda *_: compilations.append(1) or code)
    assert (use(native.kernel(total)), compilations) == (expected, [])
    kept.write_bytes(kept.read_bytes()[:-100])
    assert (use(native.kernel(total)), compilations) == (expected, [1])


def test_a_strided_array_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        native.kernel(total)(Scaled(np.zeros((2, 4))[:, ::2], 0.5), 1)


def test_a_run_with_its_kernels_on_disk_imports_no_numba():
    script = (
        "import sys; from isoweight.engine.warm_up import *; warm_up(Generator.SHIFT);"
        "print('numba' in sys.modules)"
    )
    from isoweight.engine.warm_up import Generator, warm_up

    warm_up.__wrapped__(Generator.SHIFT)
    found = subprocess.check_output([sys.executable, "-c", script], env=os.environ, text=True)
    assert found.strip() == "False"
