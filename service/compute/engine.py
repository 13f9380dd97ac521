"""Runs a plan's tasks on Ray, leaving out those whose results are stored. It knows no study kind."""

import ctypes
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from heatsweep.service.compute import cluster, reuse, worker
from heatsweep.service.compute.ready import ReadyQueue
from heatsweep.service.compute.worker import Assignment, Outcome, StoreFailure, patiently
from heatsweep.service.studies.planning import Planned
from heatsweep.storage import manifest
from heatsweep.storage.manifest import Stage, State
from heatsweep.storage.results import Index, Receipt, receipt_path
from heatsweep.storage.store import Store, StoreError
from heatsweep.tasks.plan import Task

_KEPT_FAILURES = 50
_WAITING = 16


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    """How many tasks run at once; by default, one for each core."""
    ray: str | None = None
    """The address of a cluster; by default, a Ray of our own."""
    task_seconds: float | None = None
    retry_failed: bool = False
    """Whether stored results with failed points, and those that ran out of time, are computed again."""


Watcher = Callable[[State], None]


def stored_receipts(store: Store, planned: Planned) -> tuple[Index, dict[str, Receipt]]:
    """What is stored of a plan. Earlier runs of the study hold copies of most receipts, which saves requests."""
    index = Index(store)
    known = dict[str, Receipt]()
    if not store.is_local and index.keys:
        earlier = [state.run_id for state in manifest.list_runs(store) if state.name == planned.manifest.name]
        for run_id in dict.fromkeys([*earlier[:1], planned.manifest.run_id]):
            known |= manifest.read_receipts(store, run_id)
    return index, index.receipts(planned.manifest.keys, known)


class Engine:
    def __init__(self, planned: Planned, store: Store, options: Options, watch: Watcher = lambda state: None) -> None:
        self.planned = planned
        self.store = store
        self.options = options
        self.watch = watch
        plan = planned.manifest
        self.state = State(plan.run_id, plan.name, plan.kind)
        self.state.stages = {stage: Stage(tasks=len(keys)) for stage, keys in plan.tasks.items()}
        self.receipts: dict[str, Receipt] = {}
        self._stored: dict[str, Receipt] = {}
        self._seeds: dict[str, tuple[str, Receipt]] = {}
        self._effort = sum(task.effort for task in planned.tasks) or 1.0
        self._saved = 0.0
        self._store_failed = False

    def run(self) -> State:
        """On Ctrl-C, the running tasks are cancelled and the run is marked as interrupted."""
        try:
            self._begin()
            if len(self.receipts) < len(self.planned.tasks):
                self._compute()
            self.state.state = "failed" if self.state.failures else "complete"
        finally:
            if self.state.state == "running":
                self.state.state = "interrupted"
            self._end()
        return self.state

    def _begin(self) -> None:
        try:
            patiently(self._take_stock, self.store.prepare())
        except StoreFailure as error:
            raise StoreError(str(error)) from None
        for task in self.planned.tasks:
            if task.key in self.receipts:
                self.state.stages[task.stage].reused += 1
                self._count(task)

    def _take_stock(self) -> None:
        """The manifest goes first: it is what keeps `gc` from taking results that this run is about to reuse."""
        store = self.store
        planned = self.planned
        before = manifest.read_state(store, self.state.run_id)
        planned.store_tables(store)
        plan = planned.manifest
        was_complete = before and before.is_complete
        if was_complete:  # its results came from the versions of that time
            with suppress(StoreError):
                plan = replace(plan, versions=manifest.read_manifest(store, plan.run_id).versions)
        manifest.write_manifest(store, plan)
        if not was_complete:
            manifest.write_state(store, self.state)
        index, self._stored = stored_receipts(store, planned)
        self.receipts = reuse.reusable(
            planned.tasks, self._stored, self.options.task_seconds, self.options.retry_failed
        )
        missing = [task for task in planned.tasks if task.key not in self.receipts]
        damaged = index.keys.intersection(planned.manifest.keys) - self._stored.keys()
        store.remove(map(receipt_path, damaged))
        self._seeds = index.relatives(task.key for task in missing if task.seeded)

    def _compute(self) -> None:
        """Once the store has failed, no more tasks start, as their results would be lost too."""
        self._report()
        with suppress(AttributeError, OSError, TypeError):  # glibc keeps what reading the inputs took, unless asked
            ctypes.CDLL(None).malloc_trim(0)
        ray = cluster.connect(self.options.ray, self.options.workers)
        if not cluster.is_embedded():
            cluster.check_nodes(ray, self.store, manifest.run_path(self.state.run_id, "manifest"))
        execute = ray.remote(worker.execute).options(num_cpus=1, max_retries=3)
        queue = ReadyQueue(self.planned.tasks, self.receipts)
        running: dict[Any, Task] = {}
        try:
            while running or (queue and not self._store_failed):
                slots = 0 if self._store_failed else self._slots(ray)
                while queue and len(running) < slots:
                    task = queue.pop()
                    running[execute.remote(self._job(task))] = task
                ray.wait(list(running), timeout=0.5)
                for reference in ray.wait(list(running), num_returns=len(running), timeout=0)[0]:
                    self._settle(queue, running.pop(reference), _outcome(ray, reference))
                self._report()
        finally:
            for reference in running:
                with suppress(Exception):
                    ray.cancel(reference, force=True)

    def _slots(self, ray: Any) -> int:
        """On a cluster, twice the cores and more: the tasks that wait are what makes an autoscaler add nodes."""
        if self.options.workers:
            return self.options.workers
        cores = int(ray.cluster_resources().get("CPU", 0))
        return cores if cluster.is_embedded() else 2 * cores + _WAITING

    def _job(self, task: Task) -> Assignment:
        return Assignment(
            key=task.key,
            work=task.work,
            earlier={key: self.receipts[key] for key in task.needs},
            store_url=self.store.url,
            limit_seconds=self.options.task_seconds,
            seed=self._seeds.get(task.key),
            replaces=self._stored.get(task.key),
        )

    def _settle(self, queue: ReadyQueue, task: Task, outcome: Outcome) -> None:
        stage = self.state.stages[task.stage]
        stage.solves += outcome.solves
        stage.cpu_seconds += outcome.cpu_seconds
        if outcome.receipt:
            self.receipts[task.key] = outcome.receipt
            self._count(task)
            queue.finish(task)
            return
        self._store_failed |= outcome.store_failed
        self._fail(task, outcome.error)
        for later in queue.fail(task):
            self._fail(later, f"not started, as {task.label} failed")

    def _count(self, task: Task) -> None:
        self.state.stages[task.stage].done += 1
        self.state.progress = min(1.0, self.state.progress + task.effort / self._effort)

    def _fail(self, task: Task, error: str) -> None:
        self.state.stages[task.stage].failed += 1
        if len(self.state.failures) < _KEPT_FAILURES:
            self.state.failures.append({"stage": task.stage, "label": task.label, "key": task.key, "error": error})

    def _report(self) -> None:
        self.watch(self.state)
        if time.monotonic() - self._saved > manifest.HEARTBEAT_SECONDS:
            with suppress(Exception):  # a store that is away for a moment must not end the run
                manifest.write_state(self.store, self.state)
            self._saved = time.monotonic()

    def _end(self) -> None:
        if self.state.is_complete:
            self.state.progress = 1.0
        is_hurried = self._store_failed or self.state.state == "interrupted"
        try:
            if self._saved or self.state.is_complete:
                patiently(self._record, self.store, 0 if is_hurried else None)
        except StoreFailure as error:
            self.state.state = "failed"
            self.state.failures.append({"stage": "", "label": "recording the run", "key": "", "error": str(error)})

    def _record(self) -> None:
        manifest.write_receipts(self.store, self.state.run_id, self.receipts)
        manifest.write_state(self.store, self.state)


def _outcome(ray: Any, reference: Any) -> Outcome:
    try:
        return ray.get(reference)
    except ray.exceptions.WorkerCrashedError:
        return Outcome(error="its worker died four times: it ran out of memory or crashed")
    except ray.exceptions.RayError as error:
        return Outcome(error=str(error).strip())
