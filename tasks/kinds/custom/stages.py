"""The plan for all points of a custom study."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.custom.batches import batches
from heatsweep.tasks.kinds.custom.reading import read_cases
from heatsweep.tasks.kinds.custom.views import RESULTS, SURFACES
from heatsweep.tasks.plan import Plan, Task
from heatsweep.tasks.sweep.points import Points


def plan(inputs: Inputs, points: Points) -> Plan:
    parts: list[tuple[Task, np.ndarray]] = []
    facts: list[dict[str, Any]] = []
    for case in read_cases(inputs, points):
        with inputs.faults.collecting():
            if case.study.function:
                parts += batches(case, len(points))
                continue
            from heatsweep.tasks.kinds.custom.models import surfaces

            for task, members, known in surfaces(case):
                facts.append({"part": len(parts), "facts": json.dumps(known)})
                parts.append((task, members))
    inputs.faults.raise_any()
    tables = {"members": _members(parts)}
    views = {"results": RESULTS}
    if facts:
        tables["surfaces"] = pa.Table.from_pylist(facts)
        views["_surfaces"] = SURFACES
    return Plan([task for task, _ in parts], views, tables, counts={"points": len(points)})


def _members(parts: list[tuple[Task, np.ndarray]]) -> pa.Table:
    sizes = [len(points) for _, points in parts]
    part = np.repeat(np.arange(len(parts)), sizes)
    return pa.table(
        {
            "point": np.concatenate([points for _, points in parts]),
            "part": part,
            "task": pa.array([task.key for task, _ in parts]).dictionary_encode().take(part),
            "position": np.concatenate([np.arange(size) for size in sizes]),
        }
    )
