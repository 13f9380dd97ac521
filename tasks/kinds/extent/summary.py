"""What is printed after an extent run."""

from typing import Any

import pyarrow as pa

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section


def summary(run: StoredRun) -> list[Section]:
    solutions = run.rows("FROM solutions")
    optimal = [row for row in solutions if row.get("method") == "optimal"]
    grown = [row for row in solutions if row.get("method") != "optimal"]
    sections = _matrix("Share of centrally supplied heat", solutions)
    sections += _best_networks(run, optimal) if optimal else []
    sections += _grown_grids(run, grown) if grown else []
    if defaults := run.facts().get("pipe_defaults"):
        sections.append(Section("Pipe costs", None, [defaults]))
    return sections


def _where(solutions: list[dict[str, Any]]) -> str:
    return f"point IN ({', '.join(str(row['point']) for row in solutions)})"


def _best_networks(run: StoredRun, solutions: list[dict[str, Any]]) -> list[Section]:
    has_fuel = solutions[0]["fuel_price_eur_per_kwh"] is not None
    table = run.select(f"""
        SELECT point, central_technologies AS central, {"round(100 * fuel_price_eur_per_kwh, 4) AS fuel_ct," * has_fuel}
            round(100 * advantage_eur_per_kwh, 2) AS advantage_ct, buildings_connected AS buildings,
            round(100 * central_share, 1) AS share_percent, round(grid_length_m / 1000, 2) AS pipes_km,
            round(grid_invest_eur) AS invest_eur, round(saving_eur) AS saving_eur, round(100 * gap, 2) AS gap_percent
        FROM solutions WHERE {_where(solutions)}""")
    notes = [
        "The saving is a year's, against no network, after street pipes, house pipes and losses. The gap is the most"
        " that any other network could add to it. The advantage is how much less a kWh costs at the plant than in"
        " the building.",
    ]
    return [Section("The best network", table, notes)]


def _grown_grids(run: StoredRun, solutions: list[dict[str, Any]]) -> list[Section]:
    crossing = f"""
        SELECT point, central_technologies AS central, round(100 * fuel_price_eur_per_kwh, 4) AS fuel_ct,
            round(100 * central_share, 1) AS share_percent, round(grid_length_m / 1000, 2) AS grid_km,
            round(100 * grid_cost_eur_per_kwh, 2) AS grid_ct_per_kwh, buildings_connected AS buildings, crossings
        FROM solutions WHERE {_where(solutions)}"""
    least = f"""
        SELECT point, round(100 * least_cost_share, 1) AS share_percent,
            round(least_cost_length_m / 1000, 2) AS grid_km, round(least_cost_eur) AS cost_eur,
            round(no_grid_cost_eur - least_cost_eur) AS saving_eur, round(excess_cost_eur) AS crossing_dearer_by_eur
        FROM solutions WHERE {_where(solutions)}"""
    why = [
        "The crossing sets the grid's average cost against the system's marginal gain, so it tends to reach further.",
        "This is the paper's method. It leaves out house pipes and heat losses, and grows one street after another, so"
        ' its saving can be far too high. Before you decide on a network, set "grid.method: optimal".',
        f"Costs are per year, and proven to within {100 * max(row['gap'] or 0 for row in solutions):.2g} %.",
    ]
    sections = [
        Section("The grid at the crossing", run.select(crossing)),
        Section("The grid with the least total cost, and its saving over building none", run.select(least), why),
    ]
    rates: dict[int, dict[str, Any]] = {}
    for row in run.rows("FROM connection_rates ORDER BY point, connection_rate DESC"):
        rates.setdefault(row["point"], {})[f"{100 * row['connection_rate']:g} %"] = _share(row)
    if compared := {point: shares for point, shares in rates.items() if len(shares) > 1}:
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
