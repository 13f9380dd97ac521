"""One plan for all points of a sweep, in which the tasks that points have in common appear once."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import InputError
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds import Kind
from heatsweep.tasks.plan import Plan, Task
from heatsweep.tasks.sweep import analysis
from heatsweep.tasks.sweep.design import read_points
from heatsweep.tasks.sweep.points import Points

MAX_SEPARATE_POINTS = 20_000
"""For kinds that plan each point as a study of its own."""

_ENOUGH_FAULTS = 20


def plan_all(kind: Kind, inputs: Inputs) -> Plan:
    points = Points([])
    with inputs.faults.collecting():
        points = read_points(inputs, kind.schema())
    if inputs.faults.found:
        with inputs.faults.collecting():
            kind.plan(inputs.at({}))
        inputs.faults.raise_any()
    plan = kind.plan_together(inputs, points) or merge(plan_each(kind, inputs, points), inputs)
    tables, views = analysis.plan(points, kind.headline)
    counts = plan.counts | ({"sweep points": len(points)} if points.factors else {})
    if not (kind.shows_point or points.factors):
        views = {}
    tasks = _distinct(plan.tasks)
    return replace(plan, tasks=tasks, tables=plan.tables | tables, views=plan.views | views, counts=counts)


def _distinct(tasks: list[Task]) -> list[Task]:
    first: dict[str, Task] = {}
    return [task for task in tasks if task.key not in first and first.setdefault(task.key, task)]


def require_few(inputs: Inputs, points: Points) -> None:
    if len(points) > MAX_SEPARATE_POINTS:
        cause = f"this makes {len(points):,} points; a study of this kind may have {MAX_SEPARATE_POINTS:,} at most"
        raise InputError(inputs.document.fault(("sweep",), cause))


def plan_each(kind: Kind, inputs: Inputs, points: Points) -> list[Plan]:
    require_few(inputs, points)
    plans = []
    shared = dict[str, Task]()
    for point in range(len(points)):
        with inputs.faults.collecting():
            plan = kind.plan(inputs.at(points.values(point)))
            where = f" (point {point})" if points.factors else ""
            # Keeping one copy of each task keeps one copy of its inputs.
            tasks = [shared.setdefault(task.key, replace(task, label=task.label + where)) for task in plan.tasks]
            plans.append(replace(plan, tasks=tasks))
        if len(inputs.faults.found) >= _ENOUGH_FAULTS or (inputs.faults.found and point - len(plans) > _ENOUGH_FAULTS):
            break
    inputs.faults.raise_any()
    return plans


def merge(plans: list[Plan], inputs: Inputs) -> Plan:
    """The plans' tables one below the other, each row with its `point`."""
    views: dict[str, str] = {}
    parts: dict[str, list[pa.Table]] = {}
    counts: Counter[str] = Counter()
    for point, plan in enumerate(plans):
        for name, sql in plan.views.items():
            if views.setdefault(name, sql) != sql:
                cause = f'point {point} would give the table "{name}" another form; make it a study of its own'
                raise InputError(inputs.document.fault(("sweep",), cause))
        about = {
            "tasks": pa.table({"task": pa.array(sorted({task.key for task in plan.tasks}), pa.string())}),
            "facts": pa.table({"facts": [json.dumps(plan.facts)]}),
        }
        for name, table in (plan.tables | about).items():
            parts.setdefault(name, []).append(table.add_column(0, "point", pa.array(np.full(len(table), point))))
        counts |= Counter(plan.counts)
    counts["points"] = sum(plan.counts.get("points", 1) for plan in plans)
    tables = {
        name: pa.concat_tables(pieces, promote_options="permissive").combine_chunks() for name, pieces in parts.items()
    }
    return Plan([task for plan in plans for task in plan.tasks], views, tables, counts=dict(counts))
