"""Whatever fails on a cluster of several nodes, the rows are those of a clean run: none lost, none twice."""

import os
import signal
import subprocess
import time
from contextlib import suppress

import pytest

import heatsweep
from cluster.servers import listening_hosts
from engine.trials import assert_same_rows, require_root, wait_for
from heatsweep.storage.store import Store
from support import cli

pytestmark = pytest.mark.slow


@pytest.fixture
def on(cluster):
    return "--ray", cluster.address


def test_a_run_uses_both_nodes_and_outlives_a_killed_and_a_terminated_worker(trial, cluster, on, s3, bucket, tiny_run):
    driver = trial.start_and_hold(bucket, *on)
    first, second = trial.started("provider")
    assert cluster.node_of(first) is not cluster.node_of(second)
    assert listening_hosts(cluster.head, *cluster.nodes, s3.process, driver) == {"127.0.0.1"}
    os.kill(first, signal.SIGKILL)
    os.kill(second, signal.SIGTERM)
    wait_for(lambda: len(trial.started("provider")) == 4, driver)
    trial.steer({})
    driver.ends_with(0)
    assert_same_rows(bucket, tiny_run)


def test_a_killed_driver_and_a_truncated_file_resumed_through_ray_client(trial, cluster, on, bucket, tiny_run):
    driver = trial.start_and_hold(bucket, *on)
    driver.popen.kill()
    driver.ends_with(-signal.SIGKILL)
    store = Store(bucket)
    cut = min(path for path in store.listing("results") if "/responses-" in path)
    store.write(cut, store.read(cut)[:100])
    trial.steer({})
    trial.start(bucket, "--ray", cluster.client_address).ends_with(0)
    assert heatsweep.open_run(bucket).stages["consumers"]["reused"] == 3
    assert_same_rows(bucket, tiny_run)


def test_two_drivers_at_once(trial, on, bucket, tiny_run):
    trial.steer({"": "hold"})
    drivers = [trial.start(bucket, *on, "--workers", 1) for _ in range(2)]
    wait_for(lambda: len(trial.started()) == 2, *drivers)
    trial.steer({})
    for driver in drivers:
        driver.ends_with(0)
    assert len(trial.started()) == 16
    assert_same_rows(bucket, tiny_run)
    assert cli("verify", "--store", bucket, "--json").json()["damaged"] == {}


def test_the_s3_server_stopped_for_a_while(trial, on, s3, bucket, tiny_run):
    driver = trial.start_and_hold(bucket, *on)
    s3.process.kill_all()
    trial.steer({})
    time.sleep(20)  # longer than the S3 client's own retries
    s3.start()
    s3.wait()
    driver.ends_with(0)
    assert len(trial.started()) == 8
    assert_same_rows(bucket, tiny_run)


@pytest.fixture
def small_disk(tmp_path):
    (tmp_path / "disk").mkdir()
    require_root("mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path / "disk")
    yield tmp_path / "disk"
    subprocess.run(["umount", "--lazy", tmp_path / "disk"], check=True)


def test_a_full_disk(small_disk, trial, on, tiny_run):
    store = small_disk / "store"
    driver = trial.start_and_hold(store, *on)
    with suppress(OSError):
        (small_disk / "ballast").write_bytes(bytes(5 * 2**20))
    trial.steer({})
    printed = driver.ends_with(3)
    assert "No space left on device" in printed
    assert "Traceback" not in printed
    assert len(trial.started("provider")) == 2, "no task may start once its result has nowhere to go"
    assert not list(store.rglob("*.part"))
    (small_disk / "ballast").unlink()
    trial.start(store, *on).ends_with(0)
    assert len(trial.started("building")) == 4
    assert_same_rows(store, tiny_run)


def test_a_store_that_the_nodes_cannot_see_is_refused_before_any_work(trial, on):
    printed = trial.start("memory://elsewhere", *on).ends_with(2)
    assert "cannot reach the store memory://elsewhere" in printed
    assert not trial.started()


def test_a_node_removed(trial, cluster, on, bucket, tiny_run):
    driver = trial.start_and_hold(bucket, *on)
    cluster.node_of(trial.started("provider")[0]).kill_all()
    trial.steer({})
    driver.ends_with(0)
    assert len(trial.started("provider")) == 5
    assert_same_rows(bucket, tiny_run)
