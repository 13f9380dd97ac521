"""The two ends of a submission: staging the study here, and running it there."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from heatsweep.service.compute import cluster
from heatsweep.service.compute.engine import Engine, Options, Watcher
from heatsweep.service.compute.worker import StoreFailure, patiently
from heatsweep.service.studies import staging
from heatsweep.service.studies.planning import plan_study, versions
from heatsweep.service.submit.submission import Submission, read_submission
from heatsweep.storage.document import Document
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.manifest import State
from heatsweep.storage.store import Store, StoreError, without_credentials


@dataclass(frozen=True)
class Parcel:
    """A checked study, ready to go. Nothing is written until `stage`."""

    store: Store
    document: Document
    files: dict[str, bytes]
    submission: Submission

    @classmethod
    def pack(cls, store: Store, document: Document, target: str, options: Options) -> "Parcel":
        if str(store) != store.url:
            raise HeatsweepError(
                f"the URL of the store {store} holds credentials, which the cluster would log; "
                "put them into the environment or fsspec's configuration, here and there"
            )
        document, files = _without_secret_urls(document, staging.gather(document))
        inputs = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        name = document.study_name
        submission = Submission(name, target, inputs, versions(), options.workers, options.task_seconds)
        return cls(store, document, files, submission)

    def stage(self) -> None:
        def write() -> None:
            self.submission.study = staging.stage(self.store, self.document, self.files)
            self.submission.save(self.store)

        try:
            patiently(write, self.store.prepare(), seconds=10)
        except StoreFailure as error:
            raise StoreError(str(error)) from None


def _without_secret_urls(document: Document, files: dict[str, bytes]) -> tuple[Document, dict[str, bytes]]:
    """The cluster reads copies, so it has no need of the passwords and signatures in the originals' URLs."""
    names = {name: without_credentials(name) for name in files}
    if len(set(names.values())) < len(names):  # files that differ only in their queries
        names = {name: plain.replace("://", f"://{n}.", 1) for n, (name, plain) in enumerate(names.items())}

    def renamed(written: Any) -> Any:
        if isinstance(written, dict):
            return {key: renamed(value) for key, value in written.items()}
        if isinstance(written, list):
            return [renamed(value) for value in written]
        return names.get(written, written) if isinstance(written, str) else written

    bases = tuple(map(without_credentials, document.bases))
    plain = replace(document, name=without_credentials(document.name), data=renamed(document.data), bases=bases)
    return plain, {names[name]: content for name, content in files.items()}


def run_submitted(store: Store, job_id: str, address: str | None, watch: Watcher) -> State:
    """Check this side against the submission, then run or resume its study."""
    submission = read_submission(store, job_id)
    theirs, ours = submission.versions["heatsweep"], versions()["heatsweep"]
    if theirs != ours:
        raise HeatsweepError(f"the cluster has heatsweep {ours}, and the job comes from {theirs}; install the same")
    if address:
        cluster.check_nodes(cluster.connect(address, None), store, submission.path)
    planned = plan_study(staging.unstage(store, submission.study))
    if changed := [name for name, digest in planned.manifest.inputs.items() if submission.inputs.get(name) != digest]:
        raise StoreError(f"the staged copy of {', '.join(changed)} is damaged; submit the study again")
    submission.note_run(store, planned.manifest.run_id)
    return Engine(planned, store, Options(submission.workers, address, submission.task_seconds), watch).run()
