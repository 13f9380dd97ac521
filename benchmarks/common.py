"""What the benchmarks of the pricing game share."""

import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

import heatsweep
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.storage import parquet
from heatsweep.tasks.plan import Task

Value = TypeVar("Value")


class EmptyStore:
    def read(self, key: str, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        raise KeyError(key)


def cpu_seconds(action: Callable[[], Value]) -> tuple[float, Value]:
    started = time.process_time()
    value = action()
    return time.process_time() - started, value


def example(name: str) -> Path:
    return heatsweep.example(name, tempfile.mkdtemp(prefix="heatsweep-benchmark-"))


def consumer_tasks(study: Path, building: str, changes: Mapping[str, Any] | None = None) -> list[Task]:
    tasks = plan_study(read_study(study, changes)).tasks
    return [task for task in tasks if task.label.split()[:2] == ["building", building]]


def work(tasks: Sequence[Task]) -> pa.Table:
    """All that a worker does for these tasks but the final write: build, solve, tabulate, encode."""
    results = [task.work(EmptyStore()) for task in tasks]
    for result in results:
        for name, table in result.tables.items():
            parquet.encode("", name, table)
    return pa.concat_tables(result.tables["responses"] for result in results)
