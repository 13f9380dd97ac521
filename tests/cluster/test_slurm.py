"""The batch script on a real SLURM of one node, in a network of its own. It needs root and Debian's slurm-wlm."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

import heatsweep
from engine.trials import Process, assert_same_rows, require_root, wait_for
from heatsweep.storage.store import Store
from support import cli

pytestmark = pytest.mark.slow

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES State=UP
"""
CLIENTS = ("sbatch", "squeue", "scancel", "scontrol", "sinfo")


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """On the PATH, SLURM's commands enter its network."""
    if not all(map(shutil.which, ("slurmctld", "slurmd", "munged", *CLIENTS))):
        pytest.skip("SLURM is not installed")
    require_root("unshare", "--net", "ip", "link", "set", "lo", "up")
    folder = Path(tempfile.mkdtemp(prefix="hs-slurm-", dir="/tmp"))
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=socket.gethostname().split(".")[0], folder=folder))
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    munge = [f"--{name}={folder}/munge.{name.partition('-')[0]}" for name in ("socket", "key-file", "pid-file")]
    # getaddrinfo, as SLURM calls it, finds no address at all unless the machine has one besides 127.0.0.1.
    network = "ip link set lo up && ip address add 127.0.0.2/8 dev lo"
    start = f'{network} && exec munged --foreground --force --seed-file={folder}/munge.seed "$@"'
    daemons = [Process(["unshare", "--net", "sh", "-c", start, "-", *munge], folder / "munged.log")]
    try:
        wait_for((folder / "munge.socket").exists, *daemons)
        inside = ["nsenter", f"--net=/proc/{daemons[0].popen.pid}/ns/net"]
        for name in CLIENTS:
            (folder / name).write_text(f'#!/bin/sh\nexec {" ".join(inside)} {shutil.which(name)} "$@"\n')
            (folder / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
        for name, own in (("slurmctld", "state"), ("slurmd", "spool")):
            (folder / own).mkdir()
            daemons.append(Process([*inside, name, "-D"], folder / f"{name}.log"))
        wait_for(lambda: output("sinfo", "--noheader", "-o%t") == "idle", *daemons)
        monkeypatch.chdir(tmp_path)
        yield
        output("scancel", "--partition=all")
        wait_for(lambda: not output("squeue", "--noheader"), *daemons)
    finally:
        for daemon in reversed(daemons):
            daemon.kill_all()
        shutil.rmtree(folder)


def status(job):
    return cli("jobs", "status", job, "--json").json()


def test_a_job_resumes_after_the_time_limit_and_after_preemption(slurm, tiny_study, tmp_path):
    changes = {"sweep": {"grid": {"consumers.interest": ["1 %", "2 %", "3 %", "4 %", "5 %", "6 %"]}}}
    job = cli(
        "submit", tiny_study, "--slurm", "--cpus", 1, "--time", 30, "--set", f"sweep={changes['sweep']}", "--json"
    )
    name, number = job.json()["job_id"], job.json()["handle"]
    store = Store()

    def stored():
        assert status(name)["state"] in ("pending", "running"), cli("jobs", "logs").out
        return sum(path.endswith("receipt.json") for path in store.listing("results"))

    # The first is the signal that SLURM sends ahead of the time limit; the second is what pre-emption does.
    for stop in (("scancel", "--batch", "--signal=USR1", number), ("scontrol", "requeue", number)):
        before = stored()
        wait_for(lambda before=before: stored() > before)
        subprocess.run(stop, check=True)
        wait_for(lambda: status(name)["state"] == "pending")
        # Pre-emption stops Ray and the driver at once, so the run may count as interrupted only once it is silent.
        assert status(name)["run"]["state"] in ("interrupted", "running")
    kept = stored()
    log = cli("jobs", "logs", "--follow").out
    assert "The time limit is near" in log
    assert status(name)["state"] == "succeeded", log
    assert sum(stage["reused"] for stage in heatsweep.open_run().stages.values()) == kept > 0
    assert_same_rows(store.url, heatsweep.run(tiny_study, tmp_path / "clean", set=changes))


def test_a_waiting_job_is_cancelled_and_a_refused_one_is_explained(slurm, tiny_study):
    name = cli("submit", tiny_study, "--slurm", "--sbatch=--hold").out.strip()
    assert status(name)["state"] == "pending"
    assert cli("jobs", "cancel", name).code == 0
    assert status(name)["state"] == "cancelled"
    refused = cli("submit", tiny_study, "--slurm", "--sbatch=--partition=none")
    assert refused.code == 2
    assert "invalid partition" in refused.err
