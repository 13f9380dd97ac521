"""A model's results from its surface, at the points of the sweep or at any between them."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.stored_run import StoredRun
from heatsweep.storage.units import UnitError, quantity
from heatsweep.tasks.solver.audit import STATUSES, UNSOLVED
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.lookup import Lookup
from heatsweep.tasks.surface.problem import with_one
from heatsweep.tasks.surface.queries import query_points
from heatsweep.tasks.surface.surface import Answers, Surface
from heatsweep.tasks.surface.tables import from_tables

_CAUSES = {
    "infeasible": "no solution meets all constraints",
    "unbounded": "the objective can improve without limit",
    "rejected": "the solver's solution breaks the model's constraints",
    "unsolved": UNSOLVED,
}


def answer_columns(answers: Answers, surface: Surface, points: Floats, sign: int, outputs: list[str]) -> dict[str, Any]:
    terms = with_one(points)
    read = (answers.chosen @ surface.plans.readings["outputs"])[:, :-1]
    values = np.einsum("pok,pk->op", read.reshape(len(points), len(outputs), terms.shape[1]), terms)
    solved = np.where(np.isfinite(answers.cost), 0.0, np.nan)
    return {
        "status": np.array(STATUSES, object)[answers.status],
        "error": np.array([_CAUSES.get(status) for status in STATUSES], object)[answers.status],
        "objective": sign * answers.cost + solved,
        "gap": answers.gap,
        **dict(zip(outputs, values + solved, strict=True)),
    }


def to_table(columns: dict[str, Any]) -> pa.Table:
    types = {"status": pa.string(), "error": pa.string()}
    return pa.table({name: pa.array(values, types.get(name), from_pandas=True) for name, values in columns.items()})


class ModelPsi:
    """For the model that one point of a run has."""

    def __init__(self, run: StoredRun, point: int) -> None:
        if "surfaces" not in run.manifest.tables:
            raise HeatsweepError('only a custom study with a Pyomo "model" has a response surface; use `query`')
        rows = run.rows(f"FROM every._surfaces WHERE point = {point:d}")
        if not rows:
            raise HeatsweepError(f"this run has no point {point}; the table `points` lists them")
        self.facts = json.loads(rows[0]["facts"])
        self.surface = from_tables(partial(run.read, rows[0]["task"]), ["outputs"])
        self.lookup = Lookup([self.surface], np.zeros(0))

    def __call__(self, values: Mapping[str, Any], **choice: Any) -> dict[str, Any]:
        if given := [name for name, value in choice.items() if value is not None]:
            raise HeatsweepError(f"a custom study has no {given[0]}")
        swept, fixed, units = (self.facts[name] for name in ("swept", "fixed", "units"))
        numbers = {name: _in_unit(name, value, units.get(name, "")) for name, value in values.items()}
        points = query_points(numbers, swept, fixed, "")
        columns = answer_columns(self.lookup(points), self.surface, points, self.facts["sign"], self.facts["outputs"])
        return dict(zip(swept, points.T, strict=True)) | columns


def _in_unit(name: str, value: Any, unit: str) -> Any:
    if isinstance(value, list | tuple):
        return [_in_unit(name, item, unit) for item in value]
    try:
        return quantity(value, unit, bare=True) if isinstance(value, str) else value
    except UnitError as error:
        raise HeatsweepError(f"{name}: {error}") from None
