"""The process in which a server's job or its schedules run. It stops, as on Ctrl-C, when its standard input closes."""

import json
import os
import signal
import sys
import threading
from dataclasses import replace
from functools import partial

from heatsweep.service.compute.engine import Engine, Options
from heatsweep.service.http import limited, submitted
from heatsweep.service.http.jobs import Queue
from heatsweep.service.schedules.passes import describe, run_due
from heatsweep.service.studies.run_rows import Select
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.sql import Limits
from heatsweep.storage.store import Store

_NICENESS = 10
"""Queries go first."""


def run_job(store: Store, options: Options, select: Select, job_id: str, study_id: str, folders: list[str]) -> None:
    queue = Queue(store)
    job = queue.find(job_id)
    assert job
    try:
        planned = submitted.plan(store, study_id, tuple(folders), select)
        queue.save(job := replace(job, run_id=planned.manifest.run_id))
        state = Engine(planned, store, options).run()
    except HeatsweepError as error:
        queue.end(job, "failed", str(error))
    else:
        queue.end(job, state.state, None if state.is_complete else state.describe())


def run_schedules(store: Store, options: Options, select: Select) -> None:
    for made in run_due(store, options, select=select):
        print(f"schedule {describe(made)}", file=sys.stderr)


def _interrupt_when_closed(descriptor: int) -> None:
    os.read(descriptor, 1)
    os.kill(os.getpid(), signal.SIGINT)


def main() -> None:
    order = json.loads(sys.stdin.readline())
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.nice(max(0, _NICENESS - os.nice(0)))
    store = Store(order.pop("store"))
    options = Options(**order.pop("options"))
    select = partial(limited.select, limits=Limits(**order.pop("limits")))
    try:
        threading.Thread(target=_interrupt_when_closed, args=(sys.stdin.fileno(),), daemon=True).start()
        if order:
            run_job(store, options, select, **order)
        else:
            run_schedules(store, options, select)
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ray is yet to be shut down


if __name__ == "__main__":
    main()
