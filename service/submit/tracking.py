"""What has become of a submitted job, from its scheduler and from the store."""

import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, Protocol

from heatsweep.service.submit.kubernetes import KubernetesJob
from heatsweep.service.submit.ray_jobs import RayJob
from heatsweep.service.submit.slurm import SlurmJob
from heatsweep.service.submit.submission import Submission
from heatsweep.storage import manifest
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.manifest import State
from heatsweep.storage.store import Store


class ClusterJob(Protocol):
    def state(self) -> str:
        """pending, running, succeeded, failed, cancelled or unknown"""

    def log(self) -> str: ...

    def cancel(self) -> None: ...


def job_of(submission: Submission) -> ClusterJob:
    if submission.target == "ray":
        return RayJob(submission)
    return SlurmJob(submission) if submission.target == "slurm" else KubernetesJob(submission)


def is_active(job: ClusterJob) -> bool:
    return job.state() in ("pending", "running")


def run_of(store: Store, submission: Submission) -> State | None:
    run_id = submission.run_id(store)
    return manifest.read_state(store, run_id) if run_id else None


def status(store: Store, submission: Submission) -> dict[str, Any]:
    """The store still knows the run when the cluster is gone."""
    try:
        state = job_of(submission).state()
        note = ""
    except HeatsweepError as error:
        state = "unknown"
        note = str(error)
    run = run_of(store, submission)
    identity = {name: getattr(submission, name) for name in ("job_id", "name", "target", "handle", "submitted")}
    return identity | {"state": state, "note": note, "run": asdict(run) if run else None}


def following(job: ClusterJob, pause_seconds: float = 2) -> Iterator[str]:
    """The log, piece by piece, until the job has ended."""
    shown = 0
    while True:
        goes_on = is_active(job)
        text = job.log()
        yield text[shown:]
        shown = len(text)
        if not goes_on:
            return
        time.sleep(pause_seconds)
