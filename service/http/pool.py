"""Processes that do the work which could hang or swell, so that a limit is kept by ending one of them."""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import anyio
import psutil

from heatsweep.service.http.answers import Refusal
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.sql import LimitError

_MOST_WAITING = 100
_WATCH_SECONDS = 0.02


class Pool:
    """A call may take `seconds`, and may grow its process by `memory_mb`."""

    def __init__(self, size: int, seconds: float, memory_mb: float) -> None:
        self.seconds = seconds
        self.memory_mb = memory_mb
        self._limiter = anyio.CapacityLimiter(size)
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()

    async def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._limiter.statistics().tasks_waiting >= _MOST_WAITING:
            raise Refusal(503, "too many requests are waiting; try again shortly")
        return await anyio.to_thread.run_sync(self._call, function, arguments, limiter=self._limiter)

    def warm(self) -> None:
        """Start a process ahead of the first call."""
        self._idle.append(_Worker())

    def close(self) -> None:
        for worker in list(self._busy):
            worker.process.kill()
        while self._idle:
            self._idle.pop().end()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        worker = self._take()
        keep = False
        self._busy.add(worker)
        try:
            result = worker.call(function, arguments, self.seconds, self.memory_mb)
            keep = worker.resident_mb() - worker.fresh_mb < self.memory_mb / 2
        except (EOFError, OSError, psutil.Error):
            raise LimitError("the process for this request died, most likely for lack of memory") from None
        finally:
            self._busy.discard(worker)
            if keep:
                self._idle.append(worker)
            else:
                worker.end()
        if isinstance(result, Exception):
            raise result
        return result

    def _take(self) -> "_Worker":
        """The one used last, whose caches are warm."""
        with suppress(IndexError):
            while not (worker := self._idle.pop()).process.is_alive():
                worker.end()
            return worker
        return _Worker()


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self.fresh_mb = 0.0

    def resident_mb(self) -> float:
        return psutil.Process(self.process.pid).memory_info().rss / 1e6

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float, memory_mb: float) -> Any:
        self.pipe.send((function, arguments))
        self.pipe.recv()  # starting up and importing do not count
        self.fresh_mb = self.fresh_mb or self.resident_mb()
        deadline = time.monotonic() + seconds
        while not self.pipe.poll(_WATCH_SECONDS):
            if time.monotonic() > deadline:
                raise LimitError("the request took longer than it may and was stopped")
            if self.resident_mb() - self.fresh_mb > memory_mb:
                raise LimitError(f"the request needs more memory than the {memory_mb:,.0f} MB it may use; narrow it")
        return self.pipe.recv()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends us
    threading.Thread(target=_end_with_parent, daemon=True).start()
    import heatsweep.service.http.work  # noqa: F401  (ahead of the first call)

    with suppress(EOFError, OSError):
        while True:
            function, arguments = pipe.recv()
            pipe.send(None)
            pipe.send(_outcome(function, arguments))


def _outcome(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return function(*arguments)
    except Refusal as refusal:
        return refusal
    except HeatsweepError as error:
        return Refusal.of(error)
    except MemoryError:
        return Refusal.of(LimitError("the request needs more memory than there is; narrow it"))
    except Exception:
        return RuntimeError(traceback.format_exc())


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
