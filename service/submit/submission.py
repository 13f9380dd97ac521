"""The record of a submitted study. It lies in the store, which is all that the two sides share."""

import json
import secrets
from dataclasses import asdict, dataclass, field

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.manifest import now
from heatsweep.storage.store import Store, StoreError

FOLDER = "jobs"


@dataclass
class Submission:
    name: str
    target: str
    """ray, slurm or kubernetes"""
    inputs: dict[str, str]
    """SHA-256 of each of the study's files."""
    versions: dict[str, str]
    workers: int | None = None
    task_seconds: float | None = None
    job_id: str = field(default_factory=lambda: secrets.token_hex(4))
    submitted: str = field(default_factory=now)
    study: str = ""
    """The id of the staged study."""
    address: str = ""
    """The URL of Ray's Jobs API, or the path of SLURM's log."""
    handle: str = ""
    """What the scheduler calls the job."""

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.job_id}.json"

    @property
    def title(self) -> str:
        return f"heatsweep-{self.job_id}"

    def arguments(self, store: Store) -> list[str]:
        """What makes Python run this job; `--ray ADDRESS` may follow."""
        return ["-m", "heatsweep", "jobs", "run", self.job_id, "--store", store.url]

    def save(self, store: Store) -> None:
        store.write(self.path, json.dumps(asdict(self)).encode())

    def note_run(self, store: Store, run_id: str) -> None:
        """The cluster's answer has a file of its own, so that neither side overwrites the other."""
        store.write(f"{FOLDER}/{self.job_id}.run", run_id.encode())

    def run_id(self, store: Store) -> str | None:
        """None until the cluster has passed its checks and planned the run."""
        try:
            return store.read(f"{FOLDER}/{self.job_id}.run").decode()
        except FileNotFoundError:
            return None


def list_submissions(store: Store) -> list[Submission]:
    """The latest first."""
    paths = [path for path in store.listing(FOLDER) if path.endswith(".json")]
    found = [_parse(content) for content in store.read_many(paths).values()]
    return sorted(filter(None, found), key=lambda submission: submission.submitted, reverse=True)


def read_submission(store: Store, job_id: str) -> Submission:
    path = f"{FOLDER}/{job_id}.json"
    if not store.exists() or not (content := store.read_many([path]).get(path)):
        raise StoreError(
            f"the store {store} holds no job {job_id} on this machine; "
            "a cluster needs the same store as the machine that submits: a shared disk or s3://"
        )
    if not (submission := _parse(content)):
        raise StoreError(f"{store}/{path} is damaged or from another version of heatsweep; submit the study again")
    return submission


def find_submission(store: Store, wanted: str | None) -> Submission:
    """The job with this id, the latest of the study with this name, or the latest of all."""
    submissions = list_submissions(store.require())
    if not submissions:
        raise HeatsweepError(f"no job has been submitted with the store {store}")
    for submission in submissions:
        if wanted in (None, submission.job_id, submission.name, submission.title):
            return submission
    known = dict.fromkeys(name for submission in submissions for name in (submission.job_id, submission.name))
    raise HeatsweepError(f'the store {store} has no job "{wanted}"; {suggest(str(wanted), known)}')


def _parse(content: bytes) -> Submission | None:
    try:
        return Submission(**json.loads(content))
    except (ValueError, TypeError):
        return None
