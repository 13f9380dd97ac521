"""What a Ray worker does with one task: read what it needs, compute, and publish."""

import errno
import faulthandler
import os
import secrets
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import TypeVar

import pyarrow as pa

from heatsweep.storage import parquet, results
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.results import Origin, Receipt, publish
from heatsweep.storage.store import Store
from heatsweep.tasks import deadline
from heatsweep.tasks.plan import SEED, Earlier, Result

REAL_HOME = "HEATSWEEP_REAL_HOME"

_PATIENCE_SECONDS = 300
"""How long to keep trying a store that is out of reach."""

_SEARCH_SHARE = 0.7
"""Of a task's time limit. The rest is for turning the best plan found into tables."""

_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.ENOTDIR)

Value = TypeVar("Value")


@cache
def deciding_versions() -> dict[str, str]:
    """The packages that decide what a task returns. Ray checks Python's version and its own."""
    return {package: version(package) for package in ("heatsweep", "highspy", "pyomo")}


@dataclass(frozen=True)
class Assignment:
    key: str
    work: Callable[[Earlier], Result]
    earlier: dict[str, Receipt]
    store_url: str
    limit_seconds: float | None
    versions: dict[str, str] = field(default_factory=deciding_versions)
    nonce: str = field(default_factory=lambda: secrets.token_hex(6))
    """The same in each of Ray's tries at this job."""
    seed: tuple[str, Receipt] | None = None
    """The key and receipt of a relative to start from."""
    replaces: Receipt | None = None
    """The stored result, if the task is computed again."""


@dataclass(frozen=True)
class Outcome:
    receipt: Receipt | None = None
    error: str = ""
    solves: int = 0
    cpu_seconds: float = 0.0
    store_failed: bool = False


class OutOfTime(BaseException):
    """Not an `Exception`, so that a task which catches those for each point does not swallow it."""


class StoreFailure(Exception):
    pass


def execute(job: Assignment) -> Outcome:
    """A fault in the task, or a store that stays out of reach, is an outcome and not an exception."""
    _restore_home()
    # Ray would turn SIGTERM into an exception, which looks like the task's fault. A worker that dies is retried.
    with _handling(signal.SIGTERM, signal.SIG_DFL):
        return _attempt(job)


def _attempt(job: Assignment) -> Outcome:
    started = time.process_time()
    store_failed = False
    try:
        if mismatch := _mismatch(job.versions):  # a node may have joined after the cluster was checked
            raise HeatsweepError(f"the cluster's node {socket.gethostname()} {mismatch}")
        store = Store(job.store_url)
        stored = _Stored(store, job.earlier | ({SEED: job.seed[1]} if job.seed else {}))
        search_seconds = _SEARCH_SHARE * job.limit_seconds if job.limit_seconds else None
        with _time_limit(store, job), deadline.within(search_seconds) as search:
            result = job.work(stored)
        spent = time.process_time() - started
        origin = _origin(job, result, was_seeded=SEED in stored.keys_read, cut_short=search.cut_short)
        receipt = patiently(
            lambda: publish(store, job.key, result.tables, result.solves, spent, origin, job.replaces), store
        )
        return Outcome(receipt, "", result.solves, time.process_time() - started)
    except OutOfTime:
        error = f"stopped at the time limit of {job.limit_seconds:g} s for each task"
    except (HeatsweepError, StoreFailure) as fault:
        error = str(fault)
        store_failed = isinstance(fault, StoreFailure)
    except (Exception, SystemExit):
        error = traceback.format_exc(limit=-4).strip()
    return Outcome(None, error, 0, time.process_time() - started, store_failed)


def _origin(job: Assignment, result: Result, *, was_seeded: bool, cut_short: bool) -> Origin:
    return Origin(
        seed=job.seed[0] if job.seed and was_seeded else None,
        cut_short=cut_short,
        limit_seconds=job.limit_seconds if cut_short else None,
        failed_points=result.failed_points,
        untracked=list(result.untracked),
        rests_on={key: receipt.digest for key, receipt in job.earlier.items() if receipt.origin.is_provisional},
    )


def unfitness(versions: Mapping[str, str], url: str, path: str) -> str:
    """Why this node cannot work for a driver that has these versions and has just written this file, or nothing."""
    _restore_home()
    if mismatch := _mismatch(versions):
        return mismatch
    try:
        store = Store(url)
    except HeatsweepError as error:
        return f"cannot work: {error}"
    try:
        store.read(path)
    except FileNotFoundError:
        return f"cannot reach the store {store}: it holds other files there; use a shared disk or one s3:// store"
    except Exception as error:
        return f"cannot reach the store {store}: {store.cause(error)}"
    return ""


def _mismatch(wanted: Mapping[str, str]) -> str:
    installed = deciding_versions()
    other = [
        f"{name} {installed.get(name)} in place of {wanted[name]}"
        for name in wanted
        if installed.get(name) != wanted[name]
    ]
    return f"has {' and '.join(other)}; install the same versions everywhere" if other else ""


def patiently(action: Callable[[], Value], store: Store | None = None, seconds: float | None = None) -> Value:
    """Keep trying: by default for a few seconds, and for minutes if a remote store is named.

    File systems raise errors of their own, not all of them `OSError`s.
    """
    if seconds is None:
        seconds = _PATIENCE_SECONDS if store and not store.is_local else 8
    end = time.monotonic() + seconds
    pause = 0.25
    while True:
        try:
            return action()
        except (HeatsweepError, pa.ArrowException):
            raise
        except Exception as error:
            is_lasting = isinstance(error, PermissionError) or getattr(error, "errno", None) in _LASTING
            if is_lasting or time.monotonic() + pause > end:
                cause = f"{store} failed: {store.cause(error)}" if store else f"failed: {error}"
                raise StoreFailure(f"the store {cause}") from None
        time.sleep(pause)
        pause = min(2 * pause, 10)


@dataclass(frozen=True)
class _Stored:
    store: Store
    receipts: dict[str, Receipt]
    keys_read: set[str] = field(default_factory=set)

    def read(self, key: str, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        file = self.receipts[key].files[table]
        content = patiently(lambda: parquet.read_bytes(self.store, file), self.store)
        self.keys_read.add(key)
        return parquet.decode(content, columns)


def _restore_home() -> None:
    """Our Ray starts with a home folder of its own, but credentials for the store are in the user's."""
    if REAL_HOME in os.environ:
        os.environ["HOME"] = os.environ[REAL_HOME]


@contextmanager
def _time_limit(store: Store, job: Assignment) -> Iterator[None]:
    """Python code is interrupted. A solver that does not return takes the worker with it, and leaves a mark in the
    store, at which Ray's next try gives up."""
    seconds = job.limit_seconds
    mark = f"{results.FOLDER}/{job.key}/overdue-{job.nonce}"
    if not seconds:
        yield
        return
    if patiently(lambda: store.read_many([mark]), store):
        patiently(lambda: store.remove([mark]), store)
        raise OutOfTime

    def leave() -> None:
        with suppress(Exception):
            store.write(mark, b"overdue")
        os._exit(1)

    grace = min(max(seconds, 2), 30)
    watchdog = threading.Timer(seconds + grace, leave)
    watchdog.start()
    # Native code that keeps the interpreter's lock stops the watchdog too.
    faulthandler.dump_traceback_later(seconds + grace + 30, exit=True, file=sys.__stderr__ or 2)
    try:
        with _alarm(seconds):
            yield
    finally:
        watchdog.cancel()
        faulthandler.cancel_dump_traceback_later()


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    if not hasattr(signal, "SIGALRM"):
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime

    with _handling(signal.SIGALRM, ring):
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def _handling(number: int, handler: Callable[..., None] | signal.Handlers) -> Iterator[None]:
    """Ray runs tasks in a worker's main thread, the only one that may do this."""
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
