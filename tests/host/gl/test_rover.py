"""The tutorial's system, from its description in words to the chip."""

import math

import pytest
from evaluator_rig import verdicts_on
from reference import EXAMPLES

import isoweight
from isoweight import gl
from isoweight.formats import load, save

ROVER = EXAMPLES / "rover.toml"


def is_down(mask):
    failed = {i + 1 for i in range(8) if mask >> i & 1}
    return {1, 2} <= failed or (len(failed) > 2 and not (len(failed) == 3 and min(failed) >= 5))


def test_its_reliability():
    q = -math.expm1(-2e-6 * 10_000)
    weights = [mask.bit_count() for mask in range(256) if is_down(mask)]
    expected = math.fsum(q**k * (1 - q) ** (8 - k) for k in weights)
    assert isoweight.estimate(load(ROVER)).unreliability == pytest.approx(
        expected, rel=1e-12, abs=0
    )


def test_saved_as_edges_and_compiled_to_gateware(tmp_path):
    save(load(ROVER), tmp_path / "edges.toml")
    verdicts = verdicts_on(load(tmp_path / "edges.toml").circuit, range(256))
    assert verdicts == [is_down(mask) for mask in range(256)]


def test_the_tutorials_picture_is_current():
    picture = EXAMPLES.parent / "docs" / "images" / "rover.svg"
    assert picture.read_text("utf-8") == gl.draw(load(ROVER), failed="cpu1,cpu3,cpu7")
