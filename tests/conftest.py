import pytest

import heatsweep
from support import write_tiny_study


@pytest.fixture(autouse=True)
def _own_store_and_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HEATSWEEP_STORE", str(tmp_path / "store"))
    monkeypatch.setenv("HEATSWEEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("HEATSWEEP_TOKEN", raising=False)


@pytest.fixture
def tiny_study(tmp_path):
    return write_tiny_study(tmp_path / "tiny")


@pytest.fixture(scope="session")
def tiny_run(tmp_path_factory):
    """Shared: only read it. Its store is `tiny_run.stored.store.url`."""
    folder = tmp_path_factory.mktemp("tiny")
    return heatsweep.run(write_tiny_study(folder), folder / "store")
