"""A run opened for reading."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from heatsweep.storage import parquet, sql
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.manifest import State, read_manifest, read_receipts
from heatsweep.storage.results import Index, Receipt
from heatsweep.storage.store import Store

Functions = Callable[["StoredRun"], Mapping[str, sql.Function]]

_TASKS = pa.schema(
    {
        "stage": pa.string(),
        "key": pa.string(),
        "solves": pa.int64(),
        "cpu_seconds": pa.float64(),
        "seed": pa.string(),
        "failed_points": pa.int64(),
        "cut_short": pa.bool_(),
        "limit_seconds": pa.float64(),
    }
)


class StoredRun:
    """It shows the tasks that were done when it was first read."""

    def __init__(self, store: Store, state: State, functions: Functions = lambda run: {}) -> None:
        self.store = store
        self.state = state
        self.manifest = read_manifest(store, state.run_id)
        self._make_functions = functions
        self._plan_tables: dict[str, pa.Table] = {}
        self.catalog = sql.Catalog(self._files, self.manifest.views, self.manifest.shows_point, lambda: self._functions)

    @cached_property
    def receipts(self) -> dict[str, Receipt]:
        known = read_receipts(self.store, self.state.run_id)
        if self.state.is_complete and known.keys() == set(self.manifest.keys):
            return known
        return Index(self.store).receipts(self.manifest.keys, known)

    @cached_property
    def _functions(self) -> Mapping[str, sql.Function]:
        return self._make_functions(self)

    def pin(self) -> None:
        """Keep showing the results as they are now, even if the run is computed again."""
        _ = self.receipts

    def select(self, text: str, *parameters: Any, limits: sql.Limits | None = None) -> pa.Table:
        return sql.select(self.catalog, text, parameters, limits)

    def rows(self, text: str, *parameters: Any) -> list[dict[str, Any]]:
        return self.select(text, *parameters).to_pylist()

    def tasks(self) -> pa.Table:
        """What the receipts say of the finished tasks."""
        rows = [
            {"stage": stage, "key": key, **vars(receipt), **vars(receipt.origin)}
            for stage, keys in self.manifest.tasks.items()
            for key in keys
            if (receipt := self.receipts.get(key))
        ]
        return pa.Table.from_pylist(rows, _TASKS)

    def has(self, table: str) -> bool:
        """Whether any finished task has written this stored table."""
        return any(table in receipt.files for receipt in self.receipts.values())

    def read(self, key: str, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """One table of one task."""
        if key not in self.receipts:
            raise sql.NoRowsYet(f"this needs a task that has not finished: {self.state.describe()}")
        return self._decode(self.receipts[key].files[table], columns)

    def planned(self, name: str, point: int = 0) -> list[dict[str, Any]]:
        """The rows of one of the plan's tables for one point of the sweep."""
        if name not in self._plan_tables:
            self._plan_tables[name] = self._decode(self.manifest.tables[name])
        table = self._plan_tables[name]
        return table.filter(pc.equal(table["point"], point)).to_pylist()

    def facts(self, point: int = 0) -> dict[str, Any]:
        """What the study's kind noted down for reading this point."""
        if not (rows := self.planned("facts", point)):
            raise HeatsweepError(f"this run has no point {point}; the table `points` lists them")
        return json.loads(rows[0]["facts"])

    def _decode(self, file: parquet.StoredFile, columns: Sequence[str] | None = None) -> pa.Table:
        try:
            return parquet.decode(parquet.local_paths(self.store, [file])[0], columns)
        except pa.ArrowInvalid:
            raise parquet.DamagedError(self.store, file.path, "is damaged") from None

    def _files(self, name: str) -> list[str]:
        schema, _, table = name.partition(".")
        if schema == "plan":
            return parquet.local_paths(self.store, [self.manifest.tables[table]])
        receipts = [self.receipts[key] for key in self.manifest.keys if key in self.receipts]
        if not (files := [receipt.files[table] for receipt in receipts if table in receipt.files]):
            raise sql.NoRowsYet(f'there are no rows of "{table}" yet: {self.state.describe()}')
        return parquet.local_paths(self.store, files)
