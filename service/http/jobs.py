"""The queue of submitted studies. It is files in the store, so servers may restart and may share it.

queue/jobs/ID.json     the job; once it is queued, only the holder of its lease writes it
queue/waiting/ID.json  there until the job ends; it names the staged study, which keeps that from `gc`
queue/leases/ID/N      until when the Nth taker holds the job; each N has exactly one taker
queue/cancelled/ID     someone has asked for it to stop
"""

import json
import re
import secrets
import time
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime

from heatsweep.storage.manifest import now
from heatsweep.storage.store import Store

LEASE_SECONDS = 30

_ID = re.compile(r"\d{20}-[0-9a-f]{6}")


@dataclass(frozen=True)
class Job:
    job_id: str
    name: str
    state: str = "queued"
    """queued, running or cancelling; then complete, failed or cancelled"""
    submitted: str = field(default_factory=now)
    ended: str | None = None
    run_id: str | None = None
    """Known once the study is planned."""
    error: str | None = None


@dataclass(frozen=True)
class Lease:
    job_id: str
    study_id: str
    path: str


class Queue:
    def __init__(self, store: Store) -> None:
        self.store = store

    def add(self, name: str, study_id: str) -> Job:
        job = Job(f"{datetime.now(UTC):%Y%m%d%H%M%S%f}-{secrets.token_hex(3)}", name)
        self.save(job)
        self.store.write(f"queue/waiting/{job.job_id}.json", json.dumps({"study": study_id}).encode())
        return job

    def save(self, job: Job) -> None:
        self.store.write(f"queue/jobs/{job.job_id}.json", json.dumps(asdict(job)).encode())

    def find(self, job_id: str) -> Job | None:
        return next(iter(self._read([f"queue/jobs/{job_id}.json"])), None) if _ID.fullmatch(job_id) else None

    def latest(self, most: int) -> list[Job]:
        return self._read(self._paths("jobs")[::-1][:most])

    def cancel(self, job: Job) -> None:
        """A job that no one holds ends at once; else its holder ends it."""
        self.store.write(f"queue/cancelled/{job.job_id}", b"cancelled")
        if self._lease(job.job_id):
            self.end(job, "cancelled")

    def is_cancelled(self, job_id: str) -> bool:
        return bool(self.store.read_many([f"queue/cancelled/{job_id}"]))

    def take(self) -> Lease | None:
        """The oldest job that no one holds."""
        for path in self._paths("waiting"):
            if lease := self._lease(path.removeprefix("queue/waiting/").removesuffix(".json")):
                return lease
        return None

    def renew(self, lease: Lease, seconds: float = LEASE_SECONDS) -> None:
        self.store.write(lease.path, str(time.time() + seconds).encode())

    def end(self, job: Job, state: str, error: str | None = None) -> None:
        self.save(replace(job, state=state, error=error, ended=now()))
        self._forget(job.job_id)

    def _forget(self, job_id: str) -> None:
        markers = f"queue/waiting/{job_id}.json", f"queue/cancelled/{job_id}"
        self.store.remove([*markers, *self.store.listing(f"queue/leases/{job_id}")])

    def _lease(self, job_id: str) -> Lease | None:
        number, is_held = self._leases(job_id)
        path = f"queue/leases/{job_id}/{number + 1}"
        if is_held or not self.store.create(path, str(time.time() + LEASE_SECONDS).encode()):
            return None
        job = self.find(job_id)
        waiting = self.store.read_many([f"queue/waiting/{job_id}.json"])
        if job and not job.ended and waiting:
            return Lease(job_id, json.loads(*waiting.values())["study"], path)
        self._forget(job_id)  # it ended while we looked, or its holder died in ending it
        return None

    def _leases(self, job_id: str) -> tuple[int, bool]:
        """The number of the last lease, and whether it still holds."""
        names = (path.rpartition("/")[2] for path in self.store.listing(f"queue/leases/{job_id}"))
        number = max((int(name) for name in names if name.isdecimal()), default=0)
        written = self.store.read_many([f"queue/leases/{job_id}/{number}"])
        return number, any(float(until or 0) > time.time() for until in written.values())

    def _paths(self, folder: str) -> list[str]:
        return sorted(path for path in self.store.listing(f"queue/{folder}") if path.endswith(".json"))

    def _read(self, paths: list[str]) -> list[Job]:
        jobs = [Job(**json.loads(content)) for content in self.store.read_many(paths).values()]
        return [job if job.ended else replace(job, state=self._state(job.job_id)) for job in jobs]

    def _state(self, job_id: str) -> str:
        return "cancelling" if self.is_cancelled(job_id) else "running" if self._leases(job_id)[1] else "queued"
