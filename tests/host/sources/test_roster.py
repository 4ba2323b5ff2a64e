"""A worker with other code gets no batch, whenever it joins. All of it runs on loopback."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from reference import EXAMPLES

import isoweight
from isoweight.sources import cluster as cluster_module

OPTIONS = {"method": "biased", "samples": 20_000_000, "seed": 5}


def python_without_isoweight(folder, version):
    """Its libraries are ours. With a `version`, it has a package that only claims to be that."""
    folder.mkdir()
    for entry in sys.path:
        libraries = Path(entry).glob("*") if Path(entry).name == "site-packages" else ()
        for item in libraries:
            if "isoweight" not in item.name and not (folder / item.name).exists():
                (folder / item.name).symlink_to(item)
    if version:
        (record := folder / f"isoweight-{version}.dist-info").mkdir()
        (record / "METADATA").write_text(f"Name: isoweight\nVersion: {version}\n")
    return [sys.executable, "-S"], os.environ | {"PYTHONPATH": str(folder)}


@pytest.mark.verify
@pytest.mark.parametrize(
    ("version", "words"),
    [(None, "has no isoweight"), ("0.0.1", "has isoweight 0.0.1"), ("ours", "another build")],
)
def test_a_stranger_is_named_and_left_running(tmp_path, monkeypatch, version, words):
    monkeypatch.setattr(cluster_module, "_UNFIT_SECONDS", 0)
    model = isoweight.load(EXAMPLES / "ship-control.toml")
    version = isoweight.__version__ if version == "ours" else version
    python, environment = python_without_isoweight(tmp_path / "libraries", version)
    with ExitStack() as stack:
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                local_directory=str(tmp_path),
                silence_logs=100,
            )
        )
        address = cluster.scheduler_address
        client = stack.enter_context(Client(address, set_as_default=False))
        command = [*python, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        strangers = []

        def join():
            before = len(client.nthreads())
            quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
            strangers.append(subprocess.Popen(command, env=environment, **quiet))
            stack.callback(strangers[-1].wait)
            stack.callback(strangers[-1].kill)
            client.wait_for_workers(before + 1, timeout=120)

        join()
        with pytest.raises(isoweight.DeviceError, match=f"no workers that can be used.*{words}"):
            isoweight.estimate(model, scheduler=address, **OPTIONS)

        def join_late(progress):
            if progress.samples and len(strangers) == 1:
                join()

        cluster.scale(1)
        client.wait_for_workers(2, timeout=120)
        result = isoweight.estimate(model, scheduler=address, progress=join_late, **OPTIONS)
        assert [stranger.poll() for stranger in strangers] == [None, None]
    (notice,) = (x for x in result.notices if words in x)
    assert "(and 1 more)" in notice
    assert result.interval == isoweight.estimate(model, **OPTIONS).interval
