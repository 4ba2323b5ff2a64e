"""Minimal cuts by probability, against brute force."""

import csv
import json
import math

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from reference import EXAMPLES, circuits, truth_table, with_probabilities

from isoweight import InputError, gl
from isoweight.cli import main
from isoweight.inspection import likeliest

ROVER = str(EXAMPLES / "rover.toml")


def brute_force(circuit, q):
    fatal = [mask for mask, down in enumerate(truth_table(circuit)) if down]
    minimal = [x for x in fatal if not any(y != x and y & x == y for y in fatal)]
    members = ([i for i in range(len(q)) if mask >> i & 1] for mask in minimal)
    return {tuple(f"c{i}" for i in cut): math.prod(q[i] for i in cut) for cut in members}


@pytest.mark.parametrize("diagram", [True, False])
@given(data=st.data())
def test_a_cutoff_keeps_just_the_cuts_that_reach_it(diagram, data):
    circuit = data.draw(circuits(7))
    n = circuit.inputs
    q = data.draw(st.lists(st.sampled_from([0, 1e-4, 0.01, 0.1, 0.3, 1]), min_size=n, max_size=n))
    cutoff = data.draw(st.sampled_from([None, 1e-7, 1e-3, 0.01]))
    expected = {k: p for k, p in brute_force(circuit, q).items() if p >= (cutoff or 0) * 0.999999}
    with pytest.MonkeyPatch.context() as patch:
        if not diagram:
            patch.setattr(likeliest, "_MOST_ENTRIES", 0)
        model = with_probabilities(circuit, q)
        found = gl.cuts(model, cutoff=cutoff, order="probability", limit=None)
    assert len(found.cuts) == len(expected)
    listed = dict(zip(found.cuts, found.probabilities, strict=True))
    assert listed == pytest.approx(expected, rel=1e-12, abs=0)
    descending = sorted(expected.values(), reverse=True)
    assert found.probabilities == pytest.approx(descending, rel=1e-9, abs=0)


def test_a_limit_keeps_the_likeliest_and_not_the_smallest():
    model = gl.system("a & (b | c)", {"a": {"q": 1e-6}, "b": {"q": 0.1}, "c": {"q": 0.1}})
    found = gl.cuts(model, order="probability", limit=1)
    assert (found.cuts, found.stopped, found.complete_to) == ((("b", "c"),), "limit", 0)
    with pytest.raises(InputError, match="cutoff"):
        gl.cuts(model, cutoff=2)


def test_the_sheet_has_what_the_json_has(tmp_path):
    sheet = tmp_path / "cuts.csv"
    arguments = ["model", "cuts", ROVER, "--cutoff", "1e-6", "--csv", str(sheet), "--json"]
    found = json.loads(CliRunner().invoke(main, arguments).stdout)
    q = -math.expm1(-0.02)
    assert found["probabilities"] == pytest.approx([q**2] + [q**3] * 46)
    with sheet.open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["Size", "Probability", "Failure 1", "Failure 2", "Failure 3"]
    assert [float(row[1]) for row in rows[1:]] == found["probabilities"]
    assert [list(filter(None, row[2:])) for row in rows[1:]] == found["cuts"]
