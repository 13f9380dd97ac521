"""What is printed after a supply run."""

from typing import Any

import pyarrow as pa

from heatsweep.storage.sql import quote
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section
from heatsweep.tasks.kinds.supply.compared_points import HEAT_MADE, ComparedPoints, compared_points

_INDICATORS = {
    "net cost (kEUR/a)": "round(net_cost_eur / 1000, 1)",
    "cost of heat (EUR/MWh)": "round(lcoh_eur_per_mwh, 1)",
    "CO₂ (t/a)": "round(co2_t)",
    "renewable power added (kW)": "round(renewable_added_kw)",
    "primary energy balance (MWh/a)": "round(primary_energy_balance_mwh)",
    "demand reduction (%)": "round(100 * demand_reduction, 1)",
    "cost of avoided CO₂ (EUR/t)": "round(avoided_co2_eur_per_t)",
    "highest shadow price (EUR/MWh)": "round(shadow_price_eur_per_mwh, 1)",
}
_MOST_WARNINGS = 5


def summary(run: StoredRun) -> list[Section]:
    compared = compared_points(run)
    if not compared.labels:
        return []
    found = run.rows(f"SELECT point, [{', '.join(_INDICATORS.values())}] AS numbers FROM kpis WHERE {compared.where}")
    indicators = [(row["point"], *item) for row in found for item in zip(_INDICATORS, row["numbers"], strict=True)]
    notes = [compared.note] * bool(compared.note)
    sections = [Section("Indicators", _side_by_side(compared, "indicator", indicators), notes)]
    for title, heading, value, source in (
        ("Capacity", "technology || ' (' || unit || ')'", "round(capacity)", "capacities"),
        ("Share of the heat made (%)", "technology", "round(100 * share, 1)", HEAT_MADE),
    ):
        rows = run.rows(
            f"SELECT point, {heading} AS name, {value} AS value FROM {source} WHERE {compared.where} ORDER BY 2"
        )
        sections.append(Section(title, _side_by_side(compared, "technology", [tuple(row.values()) for row in rows])))
    if compared.axes:
        swept = "".join(f"points.{quote(axis['column_name'])}, " for axis in compared.axes)
        listed = f"""
            SELECT point, k.balance, k.renovation, {swept}k.net_cost_eur, k.co2_t
            FROM kpis k JOIN points USING (point)"""
        ranges = """
            SELECT balance, renovation, count(net_cost_eur) AS solved,
                round(min(net_cost_eur)) AS least_cost_eur, round(max(net_cost_eur)) AS most_cost_eur,
                round(min(co2_t)) AS least_co2_t, round(max(co2_t)) AS most_co2_t
            FROM kpis GROUP BY ALL ORDER BY min(point)"""
        sections.append(Section("Over the sweep", run.select(ranges if compared.note else f"{listed} ORDER BY point")))
    return sections


def _side_by_side(compared: ComparedPoints, heading: str, cells: list[tuple[Any, ...]]) -> pa.Table:
    """From (point, row's name, value), a column for each point."""
    values = {(point, name): value for point, name, value in cells}
    names = list(dict.fromkeys(name for _, name in values))
    columns = {label: [values.get((point, name)) for name in names] for point, label in compared.labels.items()}
    texts = {
        label: ["" if value is None else f"{value:z,.10g}" for value in column] for label, column in columns.items()
    }
    return pa.table({heading: names} | texts)


def warnings(run: StoredRun) -> list[str]:
    rows = run.rows(
        "SELECT status, cause, min(point) AS point, count(*) - 1 AS more FROM kpis WHERE status != 'optimal' "
        "GROUP BY ALL ORDER BY point"
    )
    found = [
        f"point {row['point']} is {row['status']}{f' (as are {more} more)' if more else ''}: {row['cause']}"
        for row in rows[:_MOST_WARNINGS]
        for more in [row["more"]]
    ]
    if len(rows) > _MOST_WARNINGS:
        found.append(f"there are {len(rows) - _MOST_WARNINGS} more causes; see the column cause of kpis")
    return found
