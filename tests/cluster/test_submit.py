"""What `submit` writes and refuses, without a cluster."""

import os
import secrets
import shlex
import subprocess
import sys

import fsspec
import pytest
import yaml
from engine.trials import assert_same_rows

from cluster.manifests import assert_quiet, assert_valid_pods
from cluster.servers import free_ports
from heatsweep.storage.store import Store
from support import cli


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")


@pytest.fixture
def remote():
    return f"memory://{secrets.token_hex(4)}"


@pytest.mark.parametrize("target", [["--slurm"], ["--kubernetes"], ["--ray", "http://127.0.0.1:8265"]])
def test_a_dry_run_prints_and_writes_nothing(tiny_study, tmp_path, target):
    printed = cli("submit", tiny_study, *target, "--dry-run")
    assert printed.code == 0
    assert "-m heatsweep jobs run" in printed.out
    assert not os.listdir()
    assert not (tmp_path / "store").exists()


def test_a_ray_job_has_valid_pods_and_an_entrypoint_that_names_the_staged_job(tiny_study, remote):
    options = "--image", "own/heatsweep:1", "--nodes", 40, "--cpus", 4
    name = cli("submit", tiny_study, "--kubernetes", "--store", remote, *options).out.strip()
    with open(f"heatsweep-{name}.yaml") as file:
        job = yaml.safe_load(file)
    assert assert_valid_pods(job) == 2
    assert_quiet(job["spec"]["rayClusterSpec"])
    workers = job["spec"]["rayClusterSpec"]["workerGroupSpecs"][0]
    container = workers["template"]["spec"]["containers"][0]
    assert (container["image"], workers["maxReplicas"], container["resources"]["limits"]["cpu"]) == (
        options[1],
        40,
        "4",
    )
    assert shlex.split(job["spec"]["entrypoint"])[3:] == ["jobs", "run", name, "--store", remote, "--ray", "auto"]
    assert cli("jobs", "status", "--store", remote, "--json").json()["run"] is None
    assert f"kubectl delete rayjob heatsweep-{name}" in cli("jobs", "cancel", name, "--store", remote).err


def test_a_staged_job_needs_neither_its_files_nor_the_secrets_in_their_urls(tiny_study, remote, tmp_path, tiny_run):
    signed = f"{remote}/profiles.csv?signature=hush"
    with fsspec.open(signed, "wb") as file:
        file.write(tiny_study.with_name("profiles.csv").read_bytes())
    name = cli("submit", tiny_study, "--slurm", "-o", "job.sbatch", "--set", f"profiles={signed}").out.strip()
    fsspec.filesystem("memory").rm(signed)
    tiny_study.with_name("buildings.csv").unlink()
    assert cli("jobs", "run", name).code == 0
    assert_same_rows(tmp_path / "store", tiny_run)
    assert not [path for path in (tmp_path / "store").rglob("*.json") if "hush" in path.read_text()]


def test_a_staged_file_that_was_cut_short_is_not_run(tiny_study):
    name, store = cli("submit", tiny_study, "--slurm", "-o", "job.sbatch").out.strip(), Store()
    path = next(path for path in store.listing("staged/files") if store.read(path).startswith(b"id,"))
    store.write(path, store.read(path).removesuffix(b"2\n"))
    printed = cli("jobs", "run", name)
    assert printed.code == 2
    assert "the staged copy of buildings.csv is damaged" in printed.err


STAND_INS = {
    "srun": 'echo "srun $1 $2 $3" >>"$CALLS"; while [ "$1" != bash ]; do shift; done; exec "$@"',
    "python": """
        case "$*" in
        -c*) exec "$REAL_PYTHON" "$@" ;;
        *--head*) printf head:1234 >"$HOME/ray_current_cluster" ;;
        *"jobs run"*) until grep -q -e --address "$CALLS"; do sleep 0.1; done; echo "$*" >>"$CALLS"; exit 3 ;;
        esac
        echo "$* $(cat ~/ray_bootstrap_config.yaml) $RAY_USAGE_STATS_ENABLED $RAY_USAGE_STATS_REPORT_URL" \\
            "$RAY_AUTH_TOKEN" >>"$CALLS"
        [ -f "$HOME/ray_current_cluster" ] && exec sleep 600""",
}


def test_a_script_for_several_nodes_joins_them_to_its_head(tiny_study, tmp_path, monkeypatch):
    """With stand-ins for srun and Ray, which note how they are called."""
    for name, text in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    own = {"REAL_PYTHON": sys.executable, "CALLS": str(tmp_path / "calls"), "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    script = cli("submit", tiny_study, "--slurm", "--nodes", 3, "--sbatch=--qos=low", "--dry-run").out
    assert {"#SBATCH --nodes=3", "#SBATCH --exclusive", "#SBATCH --qos=low"} < set(script.splitlines())
    allocation = {"SLURM_JOB_NUM_NODES": "3", "SLURM_CPUS_ON_NODE": "48", "SLURMD_NODENAME": "head"}
    assert subprocess.run(["bash", "-c", script], env=os.environ | own | allocation, timeout=600).returncode == 3
    calls = (tmp_path / "calls").read_text().splitlines()
    srun, head, worker, driver = (
        next(call for call in calls if word in call) for word in ("srun", "--head", "--address=head:1234", "jobs run")
    )
    assert "--nodes=2 --ntasks=2 --exclude=head" in srun
    assert driver.endswith("--ray head:1234")
    assert head.split()[-4:] == worker.split()[-4:] == ["{}", "0", "disabled://", head[-64:]]
    for node in (head, worker):
        assert "--num-cpus=48" in node
        assert not os.path.exists(node.partition("--temp-dir=")[2].split()[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "one of --ray URL, --slurm and --kubernetes"),
        (["--slurm", "--kubernetes"], "one of --ray URL, --slurm and --kubernetes"),
        (["--slurm", "--image", "x"], "--image cannot be used with --slurm"),
        (["--slurm", "--wait", "-o", "x"], "submits nothing"),
        (["--slurm", "--dry-run", "--time", "2h"], "minutes, HH:MM:SS or DAYS-HH"),
        (["--slurm", "--dry-run", "--sbatch", "partition=short"], "must be one option of sbatch"),
        (["--slurm", "--dry-run", "--set", "tolerance=much"], "tolerance"),
        (["--kubernetes"], "pods cannot reach the store"),
        (["--ray", "127.0.0.1:6379"], "takes the URL of the Jobs API"),
        (["--ray", "http://me:hush@127.0.0.1:8265"], "must hold no credentials"),
        (["--kubernetes", "--store", "s3://me:hush/hush@bucket/store"], "AWS_SECRET_ACCESS_KEY"),
        (["--kubernetes", "--store", "memory://me:hush@store"], "holds credentials"),
    ],
)
def test_bad_usage_is_explained_and_shows_no_secret(tiny_study, arguments, message):
    printed = cli("submit", tiny_study, *arguments)
    assert printed.code == 2
    assert message in printed.err
    assert "hush" not in printed.err
    assert not os.listdir()


def test_nothing_is_staged_for_a_cluster_that_is_not_there(tiny_study, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "there is no sbatch here" in cli("submit", tiny_study, "--slurm").err
    pytest.importorskip("aiohttp")
    assert "cannot be reached" in cli("submit", tiny_study, "--ray", f"http://127.0.0.1:{free_ports(1)[0]}").err
    assert not Store().exists()
