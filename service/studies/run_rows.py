"""The rows that a study takes from another run of its store."""

import re
from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa

from heatsweep.storage import manifest, parquet
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.manifest import State
from heatsweep.storage.readers.grid import MAX_ROWS
from heatsweep.storage.sql import Limits
from heatsweep.storage.store import Location, Store

Select = Callable[[Store, State, str], pa.Table]

_LEAST_STEPS = 365


def select(store: Store, state: State, sql: str, limits: Limits | None = None) -> pa.Table:
    """On one thread, which gives the rows in the same order each time."""
    from heatsweep.service.runs.run import Run

    limits = limits or Limits()
    rows = min(limits.rows or MAX_ROWS, MAX_ROWS)
    return Run(store, state).stored.select(sql, limits=replace(limits, rows=rows, threads=1))


class RunRows:
    """For one planning of a study: a name means the same run throughout, and no query is asked twice."""

    def __init__(self, store: Store | Location = None, select: Select = select) -> None:
        self.notes: list[str] = []
        self._store = store
        self._select = select
        self._states: dict[str, State] = {}
        self._answers: dict[tuple[str, str], bytes | HeatsweepError] = {}

    def read(self, run: str, sql: str) -> bytes:
        if (run, sql) not in self._answers:
            try:
                self._answers[run, sql] = self._ask(run, sql)
            except HeatsweepError as error:
                self._answers[run, sql] = error
        if isinstance(answer := self._answers[run, sql], HeatsweepError):
            raise answer
        return answer

    def _ask(self, run: str, sql: str) -> bytes:
        store = self._store if isinstance(self._store, Store) else Store(self._store)
        if run not in self._states:
            state = self._states[run] = _complete_run(store, run)
            self.notes.append(f"this study reads run {state.run_id} ({state.name})")
        rows = self._select(store, self._states[run], sql)
        if not len(rows):
            raise HeatsweepError(f"the query gives no rows in run {self._states[run].run_id}")
        if _may_be_shuffled(rows, sql):
            self.notes.append(f'a query of "{run}" gives no times and has no ORDER BY; a series needs one of the two')
        try:
            return parquet.encode("", "rows", _in_utc(rows).combine_chunks())[1]
        except pa.ArrowException as error:
            raise HeatsweepError(f"a column cannot be read as part of a table ({error}); cast it to VARCHAR") from None


def _complete_run(store: Store, run: str) -> State:
    if not store.exists():
        raise HeatsweepError(f'there is no store at {store}; run the study "{run}" first, or name the store')
    state = manifest.find_run(store, run)
    if run == "latest" and state.name != run:
        raise HeatsweepError("\"latest\" would soon mean this study itself; give a study's name or a run's id")
    if not state.is_complete:
        raise HeatsweepError(f"{state.describe()}; finish it first, or give the id of a complete run")
    return state


def _may_be_shuffled(rows: pa.Table, sql: str) -> bool:
    """Whether the rows could be a year's steps, which a grouping or a join has put in an order of its own."""
    is_year = len(rows) % _LEAST_STEPS == 0 or len(rows) % (_LEAST_STEPS + 1) == 0
    has_times = any(pa.types.is_temporal(field.type) or field.name == "time" for field in rows.schema)
    is_mixed = re.search(r"(?i)\b(group\s+by|join|distinct|union|pivot)\b", sql)
    return bool(is_year and is_mixed and not has_times and not re.search(r"(?i)\border\s+by\b", sql))


def _in_utc(rows: pa.Table) -> pa.Table:
    """DuckDB gives times in the machine's zone, on which no result may depend."""
    for position, field in enumerate(rows.schema):
        if pa.types.is_timestamp(field.type) and field.type.tz:
            rows = rows.set_column(position, field.name, rows[position].cast(pa.timestamp(field.type.unit, "UTC")))
    return rows
