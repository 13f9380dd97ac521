import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest

import heatsweep
from support import HEATSWEEP, write_tiny_study

SCRIPT = "<script>window.hit=1</script><img src=x onerror=window.hit=1>"


def _wait_for(find, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    http: httpx.Client
    store: Path
    token: str
    read_token: str

    def query(self, sql, run="tiny", **more):
        return self.http.post(f"/v1/runs/{run}/query", json={"sql": sql, **more})

    def submit(self, study, *changes, files=("profiles.csv", "buildings.csv")):
        parts = [("files", (name, (study.parent / name).read_bytes())) for name in files]
        parts.append(("study", (study.name, study.read_bytes())))
        return self.http.post("/v1/jobs", files=parts, data={"set": list(changes)})

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").json()

    def ended(self, job_id):
        return _wait_for(lambda: (job := self.job(job_id))["ended"] and job)


@contextmanager
def _serving(store, *options, token="", read_token=""):
    log = store.parent / f"server-{time.monotonic_ns()}.log"
    environment = os.environ | {"HEATSWEEP_TOKEN": token, "HEATSWEEP_READ_TOKEN": read_token}
    command = [*HEATSWEEP, "serve", "--port", "0", "--workers", "1", "--store", *map(str, (store, *options))]
    with log.open("w") as file, subprocess.Popen(command, stderr=file, env=environment) as process:
        try:
            found = _wait_for(lambda: re.search(r"http://\S+", log.read_text()) or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            headers = {"Authorization": f"Bearer {token}"} if token else {}
            with httpx.Client(base_url=found[0], headers=headers, timeout=180, trust_env=False) as http:
                assert http.get("/healthz").json() == {"status": "ok"}
                yield Server(found[0], process, http, store, token, read_token)
        finally:
            process.send_signal(signal.SIGTERM)
    assert "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture(scope="session")
def serving():
    return _serving


@pytest.fixture(scope="session")
def wait_for():
    return _wait_for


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
    with _serving(store, *options, token="may-write", read_token="may-read") as started:
        yield started


@pytest.fixture(scope="session")
def strict_server(store, data_folder):
    """No token, and tight limits. It shares the queue of `server`."""
    limits = "--query-seconds", 3, "--query-mb", 100, "--query-rows", 1000
    with _serving(store, "--data", data_folder, *limits) as started:
        yield started
