"""What is printed after an extent run."""

from typing import Any

import pyarrow as pa

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section


def summary(run: StoredRun) -> list[Section]:
    solutions = run.rows("FROM solutions")
    crossing = """
        SELECT point, central_technologies AS central, round(100 * fuel_price_eur_per_kwh, 4) AS fuel_ct,
            round(100 * central_share, 1) AS share_percent, round(grid_length_m / 1000, 2) AS grid_km,
            round(100 * grid_cost_eur_per_kwh, 2) AS grid_ct_per_kwh, buildings_connected AS buildings, crossings
        FROM solutions"""
    least = """
        SELECT point, round(100 * least_cost_share, 1) AS share_percent,
            round(least_cost_length_m / 1000, 2) AS grid_km, round(least_cost_eur) AS cost_eur,
            round(no_grid_cost_eur - least_cost_eur) AS saving_eur, round(excess_cost_eur) AS crossing_dearer_by_eur
        FROM solutions"""
    why = [
        "The crossing sets the grid's average cost against the system's marginal gain, so it tends to reach further.",
        f"Costs are per year, and proven to within {100 * max(row['gap'] or 0 for row in solutions):.2g} %.",
    ]
    sections = [
        *_matrix("Share of centrally supplied heat", solutions),
        Section("The grid at the crossing", run.select(crossing)),
        Section("The grid with the least total cost, and its saving over building none", run.select(least), why),
    ]
    rates: dict[int, dict[str, Any]] = {}
    for row in run.rows("FROM connection_rates ORDER BY point, connection_rate DESC"):
        rates.setdefault(row["point"], {})[f"{100 * row['connection_rate']:g} %"] = _share(row)
    if compared := {point: own for point, own in rates.items() if len(own) > 1}:
        sections.append(Section("Share of centrally supplied heat by connection rate", _table("point", compared)))
    return sections


def warnings(run: StoredRun) -> list[str]:
    rows = run.rows("SELECT point, status, message FROM solutions WHERE status <> 'optimal'")
    more = [f"{len(rows) - 5} more points are not optimal; see the table solutions"] if len(rows) > 5 else []
    return [f"point {row['point']} is {row['status']}: {row['message']}" for row in rows[:5]] + more


def _share(row: dict[str, Any]) -> str:
    if row.get("status", "optimal") not in ("optimal", "feasible"):
        return row["status"]
    return f"{100 * row['central_share']:.1f} %" if row["central_share"] else "no grid"


def _matrix(title: str, solutions: list[dict[str, Any]]) -> list[Section]:
    """Fuel price × central technologies, if these tell the points apart."""
    cells: dict[float, dict[str, str]] = {}
    for row in solutions:
        cells.setdefault(row["fuel_price_eur_per_kwh"], {})[row["central_technologies"] or "none"] = _share(row)
    if len(solutions) == 1 or sum(map(len, cells.values())) < len(solutions):
        return []
    return [Section(title, _table("fuel_price_eur_per_kwh", cells))]


def _table(key: str, rows: dict[Any, dict[str, str]]) -> pa.Table:
    columns = dict.fromkeys(name for row in rows.values() for name in row)
    return pa.table({key: list(rows)} | {name: [row.get(name) for row in rows.values()] for name in columns})
