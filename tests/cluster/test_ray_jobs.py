"""Studies submitted through the Jobs API of a head that was started with `ray start --block`."""

import json
import shutil

import pytest

from cluster.servers import free_ports
from engine.trials import assert_same_rows, wait_for
from heatsweep.service.submit import handover
from heatsweep.storage.store import Store
from support import cli


def status(bucket):
    return cli("jobs", "status", "--store", bucket, "--json").json()


@pytest.mark.slow
def test_a_submitted_study_gives_the_rows_of_a_local_run_and_leaks_no_credential(cluster, bucket, tiny_study, tiny_run):
    job = cli("submit", tiny_study, "--ray", cluster.url, "--store", bucket, "--json").json()
    shutil.rmtree(tiny_study.parent)
    log = cli("jobs", "logs", job["job_id"], "--follow", "--store", bucket).out
    assert f"run {tiny_run.run_id} (tiny): complete" in log
    assert (status(bucket)["state"], status(bucket)["run"]["state"]) == ("succeeded", "complete")
    assert "4 of 4 tasks done" in cli("jobs", "--store", bucket, "status", "tiny").out
    assert [row["run_id"] for row in cli("jobs", "--store", bucket, "--json").json()] == [tiny_run.run_id]
    assert_same_rows(bucket, tiny_run)

    store = Store(bucket)
    paths = [path for folder in ("jobs", "runs", "staged") for path in store.listing(folder)]
    logs = [path.read_bytes() for path in cluster.folder.rglob("*") if path.is_file()]
    written = b"".join([*store.read_many(paths).values(), *logs])
    assert job["job_id"].encode() in b"".join(logs)
    for name in ("AWS_SECRET_ACCESS_KEY", "RAY_AUTH_TOKEN"):
        assert cluster.environment[name].encode() not in written


@pytest.mark.slow
def test_a_cancelled_job_marks_its_run(cluster, bucket, tiny_study):
    sweep = ["--set", "sweep={grid: {consumers.interest: [1 %, 2 %, 3 %, 4 %, 5 %, 6 %, 7 %, 8 %, 9 %]}}"]
    job = cli("submit", tiny_study, "--ray", cluster.url, "--store", bucket, "--workers", 1, *sweep)
    assert job.code == 0, job.err
    wait_for(lambda: Store(bucket).listing("results"))
    assert cli("jobs", "cancel", job.out.strip(), "--store", bucket).code == 0
    wait_for(lambda: status(bucket)["state"] == "cancelled")
    assert wait_for(lambda: {status(bucket)["run"]["state"]} - {"running"}) == {"interrupted"}


def test_another_version_is_refused_before_any_work(cluster, bucket, tiny_study, monkeypatch):
    monkeypatch.setattr(handover, "versions", lambda: {"heatsweep": "0.0.1"})
    printed = cli("submit", tiny_study, "--ray", cluster.url, "--store", bucket)
    assert printed.code == 2
    assert "the job comes from 0.0.1" in printed.err
    assert not Store(bucket).listing("runs")


def test_a_store_that_the_cluster_cannot_see_is_refused(cluster, tiny_study):
    printed = cli("submit", tiny_study, "--ray", cluster.url, "--store", "memory://only-here")
    assert printed.code == 2
    assert "a cluster needs the same store" in printed.err


def test_a_wrong_token_is_refused_and_not_shown(cluster, bucket, tiny_study, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "not-the-token")
    printed = cli("submit", tiny_study, "--ray", cluster.url, "--store", bucket)
    assert printed.code == 2
    assert "needs the cluster's token in RAY_AUTH_TOKEN" in printed.err
    assert "not-the-token" not in printed.err
    assert not Store(bucket).exists()


@pytest.mark.slow
def test_status_comes_from_the_store_when_the_cluster_is_gone(cluster, bucket, tiny_study, tiny_run):
    job = cli("submit", tiny_study, "--ray", cluster.url, "--store", bucket, "--wait", "--json").json()
    store, path = Store(bucket), f"jobs/{job['job_id']}.json"
    gone = {"address": f"http://127.0.0.1:{free_ports(1)[0]}"}
    store.write(path, json.dumps(json.loads(store.read(path)) | gone).encode())
    found = status(bucket)
    assert (found["state"], found["run"]["state"]) == ("unknown", "complete")
    assert "cannot be reached" in found["note"]
