"""Starts and watches the processes that run queued studies, one at a time, and schedules."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from heatsweep.service.http.config import Config
from heatsweep.service.http.jobs import LEASE_SECONDS, Lease, Queue
from heatsweep.service.schedules.passes import overview

_GRACE_SECONDS = 20
_log = logging.getLogger("uvicorn.error")


class Background:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.queue = Queue(config.store)
        self._stopping = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        """On leaving, what runs is interrupted, and a job goes back into the queue."""
        duties = (self._next_job, 1 if self.config.store.is_local else 5), (self._schedules, 5)
        threads = [threading.Thread(target=self._repeat, args=duty) for duty in duties]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            for thread in threads:
                thread.join()

    def _repeat(self, duty: Callable[[], None], seconds: float) -> None:
        while not self._stopping.is_set():
            try:
                duty()
            except Exception as error:  # a store that is away for a while must not end the service
                _log.error("%s: %s", self.config.store, error)
            self._stopping.wait(seconds)

    def _schedules(self) -> None:
        waiting = [row for row in overview(self.config.store) if row["next"] and row["state"] != "running"]
        if any(datetime.fromisoformat(row["next"]) <= datetime.now(UTC) for row in waiting):
            self._run({}, lambda: False)

    def _next_job(self) -> None:
        if not (lease := self.queue.take()):
            return
        code = 0 if self.queue.is_cancelled(lease.job_id) else self._run_job(lease)
        job = self.queue.find(lease.job_id)
        if not job or job.ended:
            self.config.store.remove([lease.path])  # we may have renewed it as the job ended
        elif job.state == "cancelling":
            self.queue.end(job, "cancelled")
        elif self._stopping.wait(_GRACE_SECONDS / 2):  # systemd signals the job's process along with ours
            self.queue.renew(lease, 0)
        else:
            self.queue.end(job, "failed", f"its process ended with code {code}; see the server's log")

    def _run_job(self, lease: Lease) -> int:
        renewed = time.monotonic()

        def is_cancelled() -> bool:
            nonlocal renewed
            with suppress(Exception):  # nor must it end a run
                if time.monotonic() - renewed > LEASE_SECONDS / 6:
                    self.queue.renew(lease)
                    renewed = time.monotonic()
                return self.queue.is_cancelled(lease.job_id)
            return False

        order = {"job_id": lease.job_id, "study_id": lease.study_id, "folders": self.config.data_folders}
        return self._run(order, is_cancelled)

    def _run(self, order: dict[str, Any], must_stop: Callable[[], bool]) -> int:
        """The order goes through a pipe, as a store's URL may hold credentials."""
        order = order | {
            "store": self.config.store.url,
            "options": asdict(self.config.engine),
            "limits": asdict(self.config.limits),
        }
        command = [sys.executable, "-P", "-m", f"{__package__}.runner"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True) as process:
            assert process.stdin
            process.stdin.write(json.dumps(order).encode() + b"\n")
            while process.poll() is None and not must_stop() and not self._stopping.wait(0.5):
                pass
            process.stdin.close()
            try:
                return process.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                return process.wait()
