"""Interruption, checkpoints and clusters."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from reference import EXAMPLES, system, windows

import isoweight
from isoweight.core.batch import Batch, Generator, Tally
from isoweight.core.goal import Goal
from isoweight.core.problem import Problem
from isoweight.estimators.run import RunState
from isoweight.sources.checkpoint import Checkpoint, CheckpointedSource
from isoweight.sources.cpu import CpuSource

SHIP = EXAMPLES / "ship-control.toml"
LONG = ["estimate", SHIP, "--method", "biased", "--json"]
STORED = Path(__file__).with_name("format-1.checkpoint")


def outcome(result):
    return result.unreliability, result.interval, result.samples, result.strata


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "isoweight", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_for_lines(path, lines, process):
    while not path.exists() or path.read_bytes().count(b"\n") < lines:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def test_ctrl_c_prints_the_result_so_far(tmp_path):
    journal = tmp_path / "run"
    process = start(*LONG, "--rel-error", 1e-9, "--checkpoint", journal)
    wait_for_lines(journal, 20, process)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    result = json.loads(out)
    assert (process.returncode, result["stopped"], result["converged"]) == (0, "interrupted", False)
    truth = isoweight.estimate(isoweight.load(SHIP)).unreliability
    assert result["interval"][0] < truth < result["interval"][1] < 2 * truth
    assert "interrupted" in err
    assert "Traceback" not in err


def test_a_killed_run_resumes_to_the_same_answer(tmp_path):
    journal = tmp_path / "run"
    process = start(*LONG, "--samples", 60_000_000, "--checkpoint", journal)
    wait_for_lines(journal, 8, process)
    process.kill()
    process.communicate()
    with journal.open("ab") as file:
        file.write(b'{"batch": "torn in mid-li')
    options = {"method": "biased", "samples": 60_000_000}
    resumed = isoweight.estimate(isoweight.load(SHIP), checkpoint=journal, **options)
    assert outcome(resumed) == outcome(isoweight.estimate(isoweight.load(SHIP), **options))
    assert resumed.notices[0].startswith("resumed")
    assert all(json.loads(line) for line in journal.read_text().splitlines())


@pytest.mark.parametrize("method", ["conditional", "splitting"])
def test_finished_work_is_not_done_again(method, tmp_path, monkeypatch):
    model = system([0.02] * 50, windows)
    options = {"method": method, "rel_error": 0.1, "checkpoint": tmp_path / "run"}
    first = isoweight.estimate(model, **options)
    monkeypatch.delattr(CpuSource, "run")
    assert outcome(isoweight.estimate(model, **options)) == outcome(first)


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    (tmp_path / "run").write_bytes(STORED.read_bytes())
    model = system([0.02] * 50, windows)
    result = isoweight.estimate(model, method="conditional", checkpoint=tmp_path / "run")
    stored = sum(
        json.loads(line)["tally"]["samples"] for line in STORED.read_text().splitlines()[1:]
    )
    assert f"resumed: {stored:,} samples" in result.notices[0]


class Bundled:
    name, slots, bundle, shapes = "bundled", 3, 8, None

    def __init__(self):
        self.sizes = []

    def run_bundle(self, batches, pulse):
        self.sizes.append(len(batches))
        return [Tally(1, 1, batch.seed) for batch in batches]


def test_bundles_grow_keep_their_order_and_leave_out_what_a_checkpoint_has(tmp_path):
    model = system([0.02] * 9, windows)
    problem = Problem(model.circuit, model.probabilities())

    def sizes(seeds):
        source, taken = Bundled(), []
        with closing(Checkpoint(tmp_path / "run", problem, "test")) as journal:
            RunState(Goal(None, None, None, 0.9, 0)).execute(
                CheckpointedSource(source, problem, journal),
                (Batch(Generator.BIASED, 0, 1, 1, seed) for seed in seeds),
                lambda batch, tally: taken.append((batch.seed, tally.failing)),
            )
        assert taken == [(seed, seed) for seed in seeds]
        return source.sizes

    assert sizes(range(4)) == [1] * 4, "a short round is spread over every slot"
    assert max(sizes(range(4, 400, 2))) == 8
    assert sum(sizes(range(400))) == len(range(5, 400, 2))


def test_nothing_is_left_beside_what_is_no_checkpoint(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "notes").write_text("my notes\n")
    for name, message in [("folder", "ordinary file"), ("notes", "not an isoweight checkpoint")]:
        with pytest.raises(isoweight.InputError, match=message):
            isoweight.estimate(system([0.02] * 9, windows), checkpoint=tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder", "notes"]


def test_the_wrong_file_is_refused_and_left_alone(tmp_path):
    model, path = system([0.02] * 50, windows), tmp_path / "run"
    isoweight.estimate(model, method="crude", samples=100_000, checkpoint=path)
    good = path.read_bytes()
    other = replace(system([0.021] * 50, windows), name="other")
    for content, target, message in [
        (good, other, "for another model"),
        (b"my notes\n", model, "not an isoweight checkpoint"),
        (b"\xff\xfe\x00", model, "not an isoweight checkpoint"),
        (good.replace(b'"format": 1', b'"format": 9'), model, "needs a newer isoweight"),
        (good.replace(b'"tally"', b'"tall', 1), model, "run:2: the checkpoint is damaged"),
        (good.replace(b'"total": ', b'"total": "x", "y": ', 1), model, "damaged"),
    ]:
        path.write_bytes(content)
        with pytest.raises(isoweight.InputError, match=message):
            isoweight.estimate(target, method="crude", samples=100_000, checkpoint=path)
        assert path.read_bytes() == content


@pytest.mark.parametrize("method", ["splitting", "conditional", "biased"])
def test_an_engine_that_has_run_can_move_to_another_worker(method, monkeypatch):
    """Dask would otherwise try to move it for ever."""
    run, done = CpuSource.run, []

    def noting(source, batch, pulse):
        done.append((source, batch, run(source, batch, pulse)))
        return done[-1][2]

    monkeypatch.setattr(CpuSource, "run", noting)
    isoweight.estimate(SHIP, method=method, rel_error=0.3, workers=1)
    source, batch, tally = pickle.loads(pickle.dumps(done[-1]))
    assert run(source, batch, lambda masks: None) == tally


@pytest.fixture
def cluster(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=str(tmp_path),
        silence_logs=100,
    ) as running:
        yield running


def test_a_cluster_gives_one_machine_s_result_though_a_worker_is_killed(cluster):
    model = isoweight.load(SHIP)
    options = {"method": "biased", "samples": 60_000_000, "seed": 5}
    killed = []

    def kill_a_worker(progress):
        if 1_000_000 < progress.samples < 50_000_000 and not killed:
            killed.append(cluster.workers[0].pid)
            os.kill(killed[0], signal.SIGKILL)

    address = cluster.scheduler_address
    result = isoweight.estimate(model, scheduler=address, progress=kill_a_worker, **options)
    assert killed
    assert result.source == "cluster"
    assert outcome(result) == outcome(isoweight.estimate(model, **options))

    closing = threading.Thread(target=cluster.close)

    def close_the_cluster(progress):
        if progress.samples > 1_000_000 and closing.ident is None:
            closing.start()

    with pytest.raises(isoweight.SourceFailed) as failure:
        isoweight.estimate(
            model, method="biased", rel_error=1e-9, scheduler=address, progress=close_the_cluster
        )
    closing.join()
    assert failure.value.result.samples > 0
    assert failure.value.result.stopped == "source-failed"


@pytest.mark.verify
def test_an_analysis_on_a_cluster_gives_one_machine_s_result(cluster):
    model = isoweight.load(EXAMPLES.parent / "tests/host/estimators/splitting/fleet130.toml")
    options = {"method": "sampled", "rel_error": 0.3, "patterns": 0}
    shared = isoweight.study.importance(model, scheduler=cluster.scheduler_address, **options)
    assert (shared.source, shared.basis) == ("cluster", "search")
    alone = isoweight.study.importance(model, **options)
    assert repr(shared.measures) == repr(alone.measures)
