"""A supply study's tasks: each solves one system at a stretch of neighbouring prices."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks import deadline
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.supply.case import SupplyCase, SupplyPrices, SupplySystem
from heatsweep.tasks.kinds.supply.neighbours import coordinates, tour
from heatsweep.tasks.kinds.supply.optimiser import Optimiser
from heatsweep.tasks.kinds.supply.reading import read_case
from heatsweep.tasks.kinds.supply.results import HOURLY, YEARLY, Rows, as_table, rows_of
from heatsweep.tasks.kinds.supply.views import views
from heatsweep.tasks.plan import Earlier, Plan, Result, Task
from heatsweep.tasks.sweep.merging import require_few
from heatsweep.tasks.sweep.points import Points

MODEL_VERSION = 3
"""Part of every key. Raise it with any change that alters a task's result, or the form that it is stored in."""

POINTS_PER_TASK = 50
SCENARIO_KEYS = ("balance", "first_season_starts", "renovation")
"""Points that differ only in these share a baseline."""

_ENOUGH_FAULTY_POINTS = 20


def solve_points(
    system: SupplySystem,
    all_prices: list[SupplyPrices],
    gap: float,
    hourly: bool,
    earlier: Earlier,
    time_limit: float | None = None,
) -> Result:
    """The points share the time that the task has."""
    optimiser = Optimiser(system, gap, time_limit)
    rows: dict[str, Rows] = {name: [] for name in YEARLY | HOURLY}
    for slot, prices in enumerate(all_prices):
        with deadline.within(deadline.seconds_left() / (len(all_prices) - slot)):
            solution = optimiser.solve(prices)
        for name, table_rows in rows_of(optimiser.problem.model, system, prices, solution, hourly=hourly).items():
            rows[name] += [{"slot": slot} | row for row in table_rows]
    return Result({name: as_table(name, table_rows) for name, table_rows in rows.items()}, optimiser.solves)


def plan_points(inputs: Inputs, points: Points) -> Plan:
    groups = _read_groups(inputs, points)
    cases = {point: case for group in groups.values() for point, case in group.items()}
    tasks = []
    slots: dict[int, dict[str, Any]] = {}
    for shared, group in groups.items():
        alike: dict[str, list[int]] = {}
        for point, case in group.items():
            alike.setdefault(fingerprint(case.prices), []).append(point)
        keys = sorted(alike)  # so that the order of the points is no part of a task
        order = [keys[at] for at in tour(coordinates([cases[alike[key][0]].prices for key in keys]))]
        for stretch in np.array_split(order, math.ceil(len(order) / POINTS_PER_TASK)):
            points_by_slot = [alike[key] for key in stretch]
            key = fingerprint("supply", MODEL_VERSION, shared, stretch.tolist())
            first_point = points_by_slot[0][0] if points.factors else None
            tasks.append(_task(key, [cases[same[0]] for same in points_by_slot], first_point))
            slots |= {point: {"task": key, "slot": slot} for slot, same in enumerate(points_by_slot) for point in same}
    baselines = _baselines(points, cases)
    rows = [
        {"point": point, **slots[point], "balance": case.balance, "renovation": case.renovation}
        | {"heat_commodity": case.system.heat, "baseline_point": baselines[point]}
        for point, case in sorted(cases.items())
    ]
    table = pa.Table.from_pylist(rows)
    table = table.set_column(len(rows[0]) - 1, "baseline_point", table["baseline_point"].cast(pa.int64()))
    table = table.append_column("first_step", pa.concat_arrays([cases[point].first_step for point in sorted(cases)]))
    return Plan(tasks, views(), {"scenarios": table}, counts={"systems": len(groups), "points": len(points)})


def _read_groups(inputs: Inputs, points: Points) -> dict[str, dict[int, SupplyCase]]:
    """The case of each point, grouped by all but its prices. A group holds one copy of its system."""
    require_few(inputs, points)
    groups: dict[str, dict[int, SupplyCase]] = {}
    faulty = 0
    for point in range(len(points)):
        faulty += 1
        with inputs.faults.collecting():
            case = read_case(inputs.at(points.values(point)))
            group = groups.setdefault(fingerprint(case.system, case.gap, case.hourly, case.time_limit), {})
            group[point] = replace(case, system=next(iter(group.values()), case).system)
            faulty -= 1
        if faulty >= _ENOUGH_FAULTY_POINTS:
            break
    inputs.faults.raise_any()
    return groups


def _task(key: str, cases: list[SupplyCase], point: int | None) -> Task:
    first = cases[0]
    more = len(cases) - 1
    label = f"balance {first.balance}, {'with' if first.renovation else 'without'} renovation"
    if point is not None:
        label += f" (point {point}{f' and {more} more' if more else ''})"
    effort = len(first.system.site.equipment) * (1 + first.system.enforced / 2) * (1 + more / 5)
    all_prices = [case.prices for case in cases]
    work = partial(solve_points, first.system, all_prices, first.gap, first.hourly, time_limit=first.time_limit)
    return Task("supply", label, key, work, effort=effort)


def _baselines(points: Points, cases: dict[int, SupplyCase]) -> dict[int, int | None]:
    """For each point, the one without a balance that is the same otherwise; if there is one, without renovation."""

    def setting(point: int) -> str:
        return repr([item for item in points.values(point).items() if item[0].split(".")[0] not in SCENARIO_KEYS])

    found: dict[str, int] = {}
    for point in sorted(cases, key=lambda point: (cases[point].renovation, point)):
        if cases[point].balance == "none":
            found.setdefault(setting(point), point)
    return {point: found.get(setting(point)) for point in cases}
