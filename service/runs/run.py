"""A run, as Python users hold it."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from heatsweep.service.compute import reuse
from heatsweep.storage import manifest
from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.manifest import State
from heatsweep.storage.sql import NoRowsYet, quote
from heatsweep.storage.store import Location, Store
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Figure, Kind, Responder, Section, find_kind
from heatsweep.tasks.sweep import analysis

if TYPE_CHECKING:
    import pandas as pd

    from heatsweep.service.studies.planning import StudySource


class IncompleteRunWarning(UserWarning):
    """The run that was read has tasks that failed or have not finished."""


class Run:
    """The results of one study. Get one from `heatsweep.run` or `heatsweep.open_run`."""

    def __init__(self, store: Store, state: State) -> None:
        self.state = state
        self.stored = StoredRun(store, state, lambda stored: {**analysis.FUNCTIONS, **self.kind.functions(stored)})
        self._responders: dict[int, Responder] = {}

    def __repr__(self) -> str:
        return f"<heatsweep run {self.run_id} of {self.name!r}: {self.state.state}>"

    @property
    def run_id(self) -> str:
        return self.state.run_id

    @property
    def name(self) -> str:
        return self.state.name

    @property
    def complete(self) -> bool:
        return self.state.is_complete

    @property
    def stages(self) -> dict[str, dict[str, Any]]:
        """By stage: tasks, done, reused, failed, and the solves and cpu_seconds of the last time that it ran."""
        return {name: asdict(stage) for name, stage in self.state.stages.items()}

    @property
    def tables(self) -> list[str]:
        return self.stored.catalog.tables

    @property
    def kind(self) -> Kind:
        return find_kind(self.state.kind)

    def query(self, sql: str, *parameters: Any) -> "pd.DataFrame":
        """One SELECT over the run's tables; each `?` in it takes one of the parameters."""
        self._warn()
        return to_frame(self.stored.select(sql, *parameters))

    def table(self, name: str) -> "pd.DataFrame":
        """A whole table."""
        if name not in self.tables:
            raise HeatsweepError(f'this run has no table "{name}"; {suggest(name, self.tables, most=30)}')
        self._warn()
        return to_frame(self.stored.select(f"FROM {quote(name)}"))

    def tasks(self) -> "pd.DataFrame":
        """A row for each finished task: its cost, the stored result that seeded it, and why it may be redone."""
        self._warn()
        return to_frame(self.stored.tasks())

    def psi(
        self,
        prices: Mapping[str, Any] | None = None,
        regulation: int | None = None,
        building: str | None = None,
        *,
        point: int = 0,
        **named_prices: Any,
    ) -> "dict[str, Any] | pd.DataFrame":
        """The response at any prices in the swept range, with the columns of `responses`.

        A price is a number in EUR/kWh, a text such as "30 ct/kWh", or an array. Single prices give a dict, arrays a
        DataFrame. Without `building`, it is the district's sum. `point` picks a point of a sweep.
        """
        self._warn()
        values = {**(prices or {}), **named_prices}
        columns = self.respond(values, regulation, building, point)
        if any(not isinstance(value, float) and np.ndim(value) for value in values.values()):
            import pandas as pd

            return pd.DataFrame(columns)
        return {name: None if (value := column.item(0)) != value else value for name, column in columns.items()}

    def respond(
        self, values: Mapping[str, Any], regulation: int | None, building: str | None, point: int
    ) -> dict[str, Any]:
        if point not in self._responders:
            self._responders[point] = self.kind.responder(self.stored, point)
        return self._responders[point](values, regulation=regulation, building=building)

    def summary(self) -> list[Section]:
        try:
            return [*self.kind.summary(self.stored), *analysis.summary(self.stored)]
        except NoRowsYet:
            return []

    def figures(self) -> list[Figure]:
        from heatsweep.tasks.sweep.figures import figures

        try:
            return [*self.kind.figures(self.stored), *figures(self.stored)]
        except NoRowsYet:
            return []

    def warnings(self) -> list[str]:
        """Results that need a look, such as buildings that cannot be supplied."""
        provisional = reuse.warnings(self.stored.receipts.values())
        try:
            return [*self.kind.warnings(self.stored), *provisional]
        except NoRowsYet:
            return provisional

    def _warn(self) -> None:
        if not self.complete:
            warnings.warn(self.state.describe(), IncompleteRunWarning, stacklevel=3)


def as_records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Rows of plain Python values, with None for NaN."""
    lists = [[None if value != value else value for value in column.tolist()] for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def to_frame(table: pa.Table) -> "pd.DataFrame":
    """DuckDB's sums of whole numbers are decimals, which pandas would hold as objects."""
    for position, field in enumerate(table.schema):
        if pa.types.is_decimal(field.type):
            plain = pa.float64() if field.type.scale else pa.int64()
            table = table.set_column(position, field.name, table.column(position).cast(plain, safe=False))
    return table.to_pandas()


def open_run(store: Location = None, run: str | None = None) -> Run:
    """Open a stored run by its id or its study's name; by default, the latest."""
    opened = Store(store).require()
    return Run(opened, manifest.find_run(opened, run))


def run(
    study: "StudySource",
    store: Location = None,
    *,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    ray: str | None = None,
    task_seconds: float | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> Run:
    """Run or resume a study: a file, a folder with a study.yaml, or a dict of the same keys.

    `set` replaces the values at dotted keys, and None removes a key.

    Faults in the inputs raise `InputError`; failed tasks do not raise, but
    leave a run that is not `complete`, with their errors in `state.failures`. `retry_failed` computes stored
    results again that hold failed points or ran out of time, and all that depends on them.
    """
    from heatsweep.service.compute.engine import Engine, Options
    from heatsweep.service.compute.progress import showing_progress
    from heatsweep.service.studies.planning import plan_study, read_study

    if workers is not None and workers < 1:
        raise HeatsweepError(f"workers must be at least 1, not {workers}")
    opened = Store(store)
    opened.exists()
    planned = plan_study(read_study(study, set, opened))
    options = Options(workers, ray, task_seconds, retry_failed)
    with showing_progress() if progress else nullcontext(lambda state: None) as watch:
        return Run(opened, Engine(planned, opened, options, watch).run())


def check(study: "StudySource", store: Location = None, *, set: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """What running the study would do. Raises one `InputError` with every fault in its inputs."""
    from heatsweep.service.compute.engine import stored_receipts
    from heatsweep.service.studies.planning import plan_study, read_study

    opened = Store(store)
    planned = plan_study(read_study(study, set, opened))
    stored = stored_receipts(opened, planned)[1] if opened.exists() else {}
    stored = reuse.reusable(planned.tasks, stored, limit_seconds=None, retry_failed=False)
    plan = planned.manifest
    stages = {name: {"tasks": len(keys), "stored": sum(k in stored for k in keys)} for name, keys in plan.tasks.items()}
    return {"name": plan.name, "kind": plan.kind, **planned.counts, "stages": stages, "notes": plan.notes}
