"""Every analysis samples through the source that it is given."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner
from reference import EXAMPLES, system, tangle

import isoweight
from isoweight import study
from isoweight.cli import main
from isoweight.sources.cpu import CpuSource
from isoweight_models.errors import DeviceError
from isoweight_models.laws.basic import Exponential
from isoweight_models.systems.system import Component

LAWS = tuple(Component(f"c{i}", Exponential(1e-4 * (i + 1))) for i in range(10))
MODEL = replace(system([0] * 10, tangle), components=LAWS, time=100)
QUICK = {"method": "sampled", "rel_error": 0.3}
ANALYSES = {
    "importance": {"patterns": 0},
    "mission": {"times": [30, 100]},
    "safety": {"dangerous": [f"c{i},c{(i + 1) % 10}" for i in range(10)]},
    "reserves": {"target": 1e-6},
    "budget": {"uncertainty": "x2"},
}


def figures(outcome):
    found = json.loads(outcome.to_json())
    return {key: found[key] for key in found.keys() - {"seconds", "notices"}}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_checkpoint_gives_the_same_answer_with_no_batch_run(
    name, unsolvable, tmp_path, monkeypatch
):
    options = {**ANALYSES[name], **QUICK, "checkpoint": tmp_path / "run"}
    first = getattr(study, name)(MODEL, **options)
    monkeypatch.setattr(CpuSource, "run", None)
    again = getattr(study, name)(MODEL, **options)
    assert first.basis in ("sampling", "search")
    assert 0 < first.bounds[0] < first.bounds[1] < 1
    assert figures(again) == figures(first)
    assert any(notice.startswith("resumed") for notice in again.notices)


def test_a_source_that_fails_leaves_the_result_so_far(unsolvable, monkeypatch, tmp_path):
    run = CpuSource.run

    def failing(source, batch, pulse):
        if batch.keep:
            raise DeviceError("the cable was pulled")
        return run(source, batch, pulse)

    monkeypatch.setattr(CpuSource, "run", failing)
    isoweight.save(MODEL, tmp_path / "m.toml")
    flags = ["--method", "sampled", "--json"]
    done = CliRunner().invoke(main, ["importance", str(tmp_path / "m.toml"), *flags])
    found = json.loads(done.stdout)
    assert (done.exit_code, found["converged"]) == (1, False)
    assert "the cable was pulled" in done.stderr
    low, high = found["unreliability"]["interval"]
    assert low <= isoweight.estimate(MODEL).unreliability <= high < 1.2 * low
    assert found["measures"][0]["criticality"] == {"value": None, "interval": [0, 1]}


@pytest.mark.parametrize("on_chip", [False, pytest.param(True, marks=pytest.mark.verify)])
def test_importance_from_the_virtual_board(on_chip):
    model = isoweight.load(EXAMPLES / "k2-8.toml")
    truth = study.importance(model).measures[0].criticality.value
    found = study.importance(model, source="sim", on_chip=on_chip, rel_error=0.2)
    assert (found.source, found.basis, found.converged) == ("sim", "sampling", True)
    assert all(x.criticality.low <= truth <= x.criticality.high for x in found.measures)


def test_an_exact_analysis_has_exact_bounds_and_needs_no_device():
    found = study.importance(MODEL)
    assert (found.basis, found.bounds) == ("exact", (found.unreliability.value,) * 2)
    with pytest.raises(isoweight.InputError, match="CPU alone"):
        study.importance(MODEL, method="exact", source="sim")
