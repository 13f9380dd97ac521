import shutil

import psutil
import pytest

import heatsweep
from serving import serving, wait_for
from support import cli

LONG = "sweep={grid: {consumers.interest: {from: 1, to: 9, step: 0.25, unit: '%'}}}"


def test_run_uploads_what_the_server_lacks_and_prints_as_a_local_run(server, tiny_study, data_folder, monkeypatch):
    monkeypatch.setenv("HEATSWEEP_TOKEN", server.token)
    (tiny_study.parent / "buildings.csv").rename(tiny_study.parent.parent / "häuser.csv")
    changes = "--set", "name=sent", "--set", "consumers.buildings=../häuser.csv"
    remote = cli("run", tiny_study, *changes, "--server", server.url)
    assert remote.code == 0, remote.err
    local = cli("run", tiny_study, *changes, "--store", server.store)
    assert remote.out.splitlines()[:-1] == local.out.splitlines()[:-1]
    assert f"--server {server.url}" in remote.out.splitlines()[-1]

    job = server.submit(
        tiny_study, "name=shared", f"consumers.buildings={data_folder}/buildings.csv", files=["profiles.csv"]
    )
    assert server.ended(job.json()["job_id"])["state"] == "complete"
    assert server.http.delete(job.headers["Location"]).status_code == 409


def test_a_faulty_study_is_refused_with_all_its_faults(server, tiny_study, monkeypatch):
    monkeypatch.setenv("HEATSWEEP_TOKEN", server.token)
    tiny_study.write_text(tiny_study.read_text().replace("1500 EUR/kW", "1500 EUR/kWh"))
    before = server.http.get("/v1/jobs").json()
    faults = server.submit(tiny_study, "provider.intrest=1").json()["faults"]
    assert ("study.yaml", 20) in [(fault["file"], fault["line"]) for fault in faults]
    assert ("study.yaml (--set)", "provider.intrest") in [(fault["file"], fault["place"]) for fault in faults]
    printed = cli("run", tiny_study, "--server", server.url)
    assert (printed.code, "study.yaml:20" in printed.err) == (2, True)
    assert server.http.get("/v1/jobs").json() == before


@pytest.mark.slow
def test_the_queue_outlasts_a_restart_and_a_job_can_be_cancelled(store, tiny_study, tmp_path):
    own = shutil.copytree(store, tmp_path / "own", ignore=shutil.ignore_patterns("queue"))

    def done(server):
        run = server.job(long)["run"]
        return (
            run
            and run["state"] == "running"
            and run["stages"]["consumers"]["done"] > run["stages"]["consumers"]["reused"]
            and run
        )

    with serving(own) as first:
        long, dropped, short = (
            first.submit(tiny_study, *changes).json()["job_id"]
            for changes in (["name=long", LONG], ["name=dropped"], ["name=short"])
        )
        run = wait_for(lambda: done(first))
        assert first.query("SELECT count(*) AS n FROM responses", "latest").headers.get("Heatsweep-Incomplete") is None
        partial = wait_for(
            lambda: (got := first.query("SELECT count(*) AS n FROM responses", "long")).is_success and got
        )
        assert (partial.headers["Heatsweep-Incomplete"], partial.json()[0]["n"] > 0) == ("running", True)
        assert first.http.delete(f"/v1/jobs/{dropped}").json()["state"] == "cancelled"
        started = psutil.Process(first.process.pid).children(recursive=True)
    wait_for(lambda: not any(map(_is_alive, started)))
    assert heatsweep.open_run(own, "long").state.state == "interrupted"

    with serving(own) as second:
        resumed = wait_for(lambda: (now := second.job(long)["run"])["state"] == "running" and now)
        assert resumed["run_id"] == run["run_id"]
        assert second.http.delete(f"/v1/jobs/{long}").status_code == 202
        assert [second.ended(job)["state"] for job in (long, dropped, short)] == ["cancelled", "cancelled", "complete"]
    assert heatsweep.open_run(own, "short").complete


def test_schedules_run_and_show_their_errors(store, tiny_study, tmp_path):
    own = shutil.copytree(store, tmp_path / "own", ignore=shutil.ignore_patterns("queue"))
    for name, file in (("broken", "gone.csv"), ("good", "profiles.csv")):
        options = "--name", name, "--set", f"name={name}", "--set", f"profiles={file}", "--no-check", "--store", own
        assert cli("schedule", "add", tiny_study, "--cron", "0 0 1 1 *", *options).code == 0
    with serving(own) as server:
        broken, good = wait_for(lambda: (rows := server.http.get("/v1/schedules").json())[1]["last_run"] and rows)
        assert "there is no such file" in broken["last_error"]
        assert server.http.get("/v1/runs/latest").json()["run_id"] == good["last_run"]


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
