"""Jobs on a running Ray cluster, through its Jobs API."""

import os
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from heatsweep.service.compute import cluster
from heatsweep.service.submit.submission import Submission
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.store import Store, without_credentials

_CHECK_SECONDS = 300
_STATES = {"PENDING": "pending", "RUNNING": "running", "SUCCEEDED": "succeeded", "STOPPED": "cancelled"}


def entrypoint(submission: Submission, store: Store) -> str:
    """A head that was started from a virtual environment may not have that on its PATH, so ours is tried too."""
    pythons = shlex.join(["python", "python3", sys.executable])
    run = shlex.join([*submission.arguments(store), "--ray", "auto"])
    return (
        f'for python in {pythons}; do "$python" -c "import heatsweep" 2>/dev/null && exec "$python" {run}; done; '
        "echo 'heatsweep is not installed on the head node'; exit 2"
    )


def check_address(url: str) -> None:
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise HeatsweepError(
            "--ray takes the URL of the Jobs API, such as http://HOST:8265; "
            "HOST:6379 and ray:// addresses are for `heatsweep run --ray`"
        )
    if without_credentials(url) != url:
        raise HeatsweepError("the URL of the Jobs API must hold no credentials; put Ray's token into RAY_AUTH_TOKEN")


def _authorization() -> dict[str, str]:
    """From where Ray looks. Its own copy may be that of a Ray which this process has started."""
    if os.environ.get("RAY_AUTH_MODE") == "disabled":
        return {}
    file = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token")
    token = (os.environ.get("RAY_AUTH_TOKEN") or (file.read_text() if file.is_file() else "")).strip()
    if not (token.isascii() and token.isprintable()):  # the error of the HTTP library would quote it
        raise HeatsweepError("Ray's token must be one line of ASCII text")
    return {"authorization": f"Bearer {token}"} if token else {}


class RayJob:
    def __init__(self, submission: Submission) -> None:
        self.submission = submission
        self.url = submission.address
        from ray.job_submission import JobSubmissionClient

        parts = urlsplit(self.url)
        # Ray's client prefers the environment to the address that it is given.
        with self._explaining(), cluster.environment({"RAY_API_SERVER_ADDRESS": self.url}):
            cluster.require_listener(str(parts.hostname), parts.port or (443 if parts.scheme == "https" else 80))
            self._client: Any = JobSubmissionClient(self.url, headers=_authorization())

    def start(self, store: Store) -> bool:
        """Submit the staged job, and wait for the cluster's checks. False if it has not got to them yet."""
        submission = self.submission
        with self._explaining():
            submission.handle = self._client.submit_job(
                entrypoint=entrypoint(submission, store), submission_id=submission.title
            )
        submission.save(store)
        deadline = time.monotonic() + _CHECK_SECONDS
        while time.monotonic() < deadline:
            has_ended = self.state() not in ("pending", "running")
            if submission.run_id(store):
                return True
            if has_ended:
                with self._explaining():
                    cause = self.log().strip() or self._client.get_job_info(submission.handle).message
                raise HeatsweepError(f"the cluster at {self.url} did not start the run:\n{cause}")
            time.sleep(0.5)
        return False

    def state(self) -> str:
        with self._explaining():
            return _STATES.get(self._client.get_job_status(self.submission.handle).value, "failed")

    def log(self) -> str:
        """Without the lines that Ray puts first."""
        with self._explaining():
            text = self._client.get_job_logs(self.submission.handle)
        before, found, after = text.partition("Running entrypoint for job ")
        return after.partition("\n")[2] if found else before

    def cancel(self) -> None:
        with self._explaining():
            self._client.stop_job(self.submission.handle)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except HeatsweepError:
            raise
        except Exception as error:
            if type(error).__name__ == "AuthenticationError":
                cause = "needs the cluster's token in RAY_AUTH_TOKEN, or RAY_AUTH_MODE=disabled if it has none"
            else:
                cause = f"cannot be reached: {error}" if isinstance(error, OSError) else f"answers: {error}"
            raise HeatsweepError(f"Ray's Jobs API at {self.url} {cause}") from None
