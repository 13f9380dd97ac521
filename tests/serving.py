"""A real `heatsweep serve` on a free port."""

import os
import re
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from support import HEATSWEEP


def wait_for(find, seconds=180):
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
        return wait_for(lambda: (job := self.job(job_id))["ended"] and job)


@contextmanager
def serving(store, *options, token="", read_token=""):
    environment = os.environ | {"HEATSWEEP_TOKEN": token, "HEATSWEEP_READ_TOKEN": read_token}
    command = [*HEATSWEEP, "serve", "--port", "0", "--workers", "1", "--store", *map(str, (store, *options))]
    with (
        tempfile.NamedTemporaryFile("w+") as file,
        subprocess.Popen(command, stderr=file, env=environment) as process,
    ):
        log = Path(file.name)
        try:
            found = wait_for(lambda: re.search(r"http://\S+", log.read_text()) or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            headers = {"Authorization": f"Bearer {token}"} if token else {}
            with httpx.Client(base_url=found[0], headers=headers, timeout=180, trust_env=False) as http:
                assert http.get("/healthz").json() == {"status": "ok"}
                yield Server(found[0], process, http, store, token, read_token)
        finally:
            process.send_signal(signal.SIGTERM)
        process.wait()
        assert "Traceback" not in log.read_text(), log.read_text()
