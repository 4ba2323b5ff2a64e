import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from isoweight_hdl.tools.cache import cached
from isoweight_models.errors import ToolError


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOWEIGHT_CACHE", str(tmp_path / "cache"))


def test_rivals_wait_for_one_build():
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.1)
        (folder / "product").write_text("whole")

    def fetch(_):
        return (cached("things", ["same"], build) / "product").read_text()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fetch, range(4))) == ["whole"] * 4
    assert len(builds) == 1
    assert cached("things", ["other"], build) != builds[0]


def test_a_failed_build_is_made_again_from_nothing():
    def broken(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("things", [], broken)
    folder = cached("things", [], lambda folder: (folder / "whole").touch())
    assert (folder / "whole").exists()
    assert not (folder / "half").exists()


def test_an_unusable_cache_names_the_remedy(tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(ToolError, match="ISOWEIGHT_CACHE"):
        cached("things", [], print)
