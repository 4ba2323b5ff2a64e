"""Results at a prompt, in a notebook and in pandas."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reference import EXAMPLES

import isoweight
from isoweight import diagnosis, distortion, gl, hierarchy, study

SHIP = isoweight.load(EXAMPLES / "ship-control.toml")
ROVER = isoweight.load(EXAMPLES / "rover.toml")
RESULTS = {
    "estimate": lambda: isoweight.estimate(SHIP),
    "check": lambda: isoweight.check(SHIP),
    "importance": lambda: study.importance(SHIP),
    "mission": lambda: study.mission(ROVER),
    "reserves": lambda: study.reserves(ROVER, target=1e-6),
    "safety": lambda: study.safety(ROVER, dangerous=[["cpu1", "cpu2"]]),
    "budget": lambda: study.budget(ROVER),
    "cuts": lambda: gl.cuts(ROVER, limit=None),
    "evaluate": lambda: gl.evaluate(ROVER, "cpu1,cpu2"),
    "changes": lambda: gl.changes(ROVER.structure.graphs["computer"]),
    "hierarchy": lambda: hierarchy.analyse(
        hierarchy.load_hierarchy(EXAMPLES / "hierarchy/meters.toml")
    ),
    "distortion": lambda: distortion.analyse(
        distortion.load_circuit(EXAMPLES / "distortion/voter.toml")
    ),
    "diagnosis": lambda: diagnosis.diagnose(
        diagnosis.read_syndrome(EXAMPLES / "mutual-tests.csv"), 4
    ),
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_a_result_has_a_short_repr_a_view_and_a_flat_table(make):
    result = make()
    assert repr(result).startswith(type(result).__name__)
    assert len(repr(result)) < 300
    assert '<div class="isoweight">' in result._repr_html_()
    frame = pd.DataFrame(result.table())
    assert len(frame)
    assert not frame.map(lambda cell: isinstance(cell, study.Figure | dict)).any(axis=None)


def test_a_table_s_columns_are_numbers():
    found = study.importance(SHIP)
    frame = pd.DataFrame(found.table("measures")).set_index("name")
    first = found.measures[0]
    assert frame.criticality.dtype == float
    assert frame.criticality_high[first.name] == first.criticality.high
    with pytest.raises(isoweight.InputError, match="did you mean 'measures'"):
        found.table("measure")


def test_a_name_stays_text_in_a_view():
    assert "<script>" not in isoweight.estimate(replace(ROVER, name="<script>"))._repr_html_()


def test_a_figure_works_as_its_value_and_still_unpacks():
    figure = study.Figure(0.01, 0.005, 0.02)
    assert (1 - figure, 2 * figure, figure / figure, float(figure)) == (0.99, 0.02, 1, 0.01)
    assert 0.009 < figure < 0.011
    assert f"{figure:.1e}" == "1.0e-02"
    assert np.log10(figure) == math.log10(figure) == -2
    assert tuple(figure) == (0.01, 0.005, 0.02)
