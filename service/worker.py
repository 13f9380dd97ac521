"""What a Ray worker does with one task: read what it needs, compute, and publish."""

import faulthandler
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import pyarrow as pa

from heatsweep.storage import parquet
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.results import Receipt, publish
from heatsweep.storage.store import Store
from heatsweep.tasks.plan import Earlier, Result

REAL_HOME = "HEATSWEEP_REAL_HOME"
PAUSES_SECONDS = (0.5, 2, 5)
"""Between tries at a store that fails."""

_GRACE_SECONDS = 30

Value = TypeVar("Value")


@dataclass(frozen=True)
class Job:
    key: str
    work: Callable[[Earlier], Result]
    earlier: dict[str, Receipt]
    store_url: str
    limit_seconds: float | None


@dataclass(frozen=True)
class Outcome:
    receipt: Receipt | None = None
    error: str = ""
    solves: int = 0
    cpu_seconds: float = 0.0


class OutOfTime(BaseException):
    """Not an `Exception`, so that a task which catches those for each point does not swallow it."""


def execute(job: Job) -> Outcome:
    """Never raises: a fault in the task, or a store that stays out of reach, fails this task alone."""
    _restore_home()
    started = time.process_time()
    try:
        store = Store(job.store_url)
        with _time_limit(job.limit_seconds):
            result = job.work(_Stored(store, job.earlier))
        spent = time.process_time() - started
        receipt = patiently(lambda: publish(store, job.key, result.tables, result.solves, spent))
        return Outcome(receipt, "", result.solves, time.process_time() - started)
    except OutOfTime:
        error = f"stopped at the time limit of {job.limit_seconds:g} s for each task"
    except (HeatsweepError, StoreFailure) as fault:
        error = str(fault)
    except (Exception, SystemExit):
        error = traceback.format_exc(limit=-4).strip()
    return Outcome(None, error, 0, time.process_time() - started)


def sees_store(url: str, path: str) -> str:
    """Why this node cannot read a file that the driver has just written, or nothing if it can."""
    _restore_home()
    try:
        Store(url).read(path)
    except FileNotFoundError:
        return "it is not the same folder there; use a shared disk or an s3:// store"
    except Exception as error:
        return str(error)
    return ""


class StoreFailure(Exception):
    pass


def patiently(action: Callable[[], Value]) -> Value:
    """File systems raise errors of their own, not all of them `OSError`s."""
    for pause in (*PAUSES_SECONDS, None):
        try:
            return action()
        except (HeatsweepError, pa.ArrowException):
            raise
        except Exception as error:
            if pause is None:
                raise StoreFailure(f"the store failed: {error}") from None
            time.sleep(pause)
    raise AssertionError


@dataclass(frozen=True)
class _Stored:
    store: Store
    receipts: dict[str, Receipt]

    def read(self, key: str, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        file = self.receipts[key].files[table]
        return parquet.decode(patiently(lambda: parquet.read_bytes(self.store, file)), columns)


def _restore_home() -> None:
    """An embedded Ray starts with a home folder of its own, but credentials for the store are in the user's."""
    if REAL_HOME in os.environ:
        os.environ["HOME"] = os.environ[REAL_HOME]


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """Python code is interrupted; a solver that does not return in time takes the worker with it."""
    if not seconds or not hasattr(signal, "SIGALRM") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime

    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True, file=sys.__stderr__ or 2)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        faulthandler.cancel_dump_traceback_later()
        signal.signal(signal.SIGALRM, before)
