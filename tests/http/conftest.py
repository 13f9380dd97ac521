import pytest

import heatsweep
from serving import serving
from support import write_tiny_study

SCRIPT = "<script>window.hit=1</script><img src=x onerror=window.hit=1>"


@pytest.fixture(scope="session")
def script():
    """The name of a building, and of its study."""
    return SCRIPT


@pytest.fixture(scope="session")
def data_folder(tmp_path_factory):
    return write_tiny_study(tmp_path_factory.mktemp("data")).parent


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """With the runs `tiny`, `swept` (one price, over the provider's interest) and one named by a script."""
    folder = tmp_path_factory.mktemp("served")
    hostile, study, store = write_tiny_study(folder / "hostile"), write_tiny_study(folder / "tiny"), folder / "store"
    for file in ("profiles.csv", "buildings.csv"):
        (hostile.parent / file).write_text((hostile.parent / file).read_text().replace("house", SCRIPT))
    heatsweep.run(hostile, store, set={"name": SCRIPT, "description": SCRIPT})
    sweep = {"sweep": {"grid": {"provider.interest": ["4 %", "8 %"]}}, "tariff.buy.electricity": "30 ct/kWh"}
    heatsweep.run(study, store, set={"name": "swept", **sweep})
    heatsweep.run(study, store)
    return store


@pytest.fixture(scope="session")
def tiny(store):
    return heatsweep.open_run(store, "tiny")


@pytest.fixture(scope="session")
def server(store, data_folder):
    options = "--data", data_folder, "--upload-mb", 3, "--query-workers", 2
    with serving(store, *options, token="may-write", read_token="may-read") as started:
        yield started


@pytest.fixture(scope="session")
def strict_server(store, data_folder):
    """No token, and tight limits. It shares the queue of `server`."""
    limits = "--query-seconds", 3, "--query-mb", 100, "--query-rows", 1000
    with serving(store, "--data", data_folder, *limits) as started:
        yield started
