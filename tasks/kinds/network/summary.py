"""What is printed after a network run."""

import pyarrow as pa

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section

PLANT_NAMES = {"heat_pump": "heat pump", "chp": "CHP", "series": "heat pump + CHP"}
PRICE_NAMES = {"co2": "CO₂ price", "electricity": "mean electricity price"}

_USUAL_RATING_BAR = 16


def water_name(hot_water: bool) -> str:
    return "with hot water" if hot_water else "without hot water"


def summary(run: StoredRun) -> list[Section]:
    sections = [_routes(run)] if run.has("routes") else []
    if not run.has("designs"):
        return sections
    (count,) = run.rows(
        """SELECT count(DISTINCT design) AS tried, count(DISTINCT design) FILTER (feasible) AS feasible,
        max(energy_balance_error) AS error FROM designs WHERE point = 0"""
    )
    notes = [
        f"{count['tried']} designs were simulated, and {count['feasible']} are feasible."
        f" The largest error in a year's energy balance is {count['error']:.0e}."
    ]
    if run.has("rounds"):
        notes += [
            f"The search {water_name(row['hot_water'])} ended after round {row['round'] - 1}: {row['ending']}."
            for row in run.rows("FROM search WHERE point = 0 AND ending <> ''")
        ]
    notes += [
        f"{water_name(row['hot_water']).capitalize()}, the {PLANT_NAMES[row['cheaper_below']]} is cheapest below a"
        f" {PRICE_NAMES[row['price']]} of {row['value']:.1f} {row['unit']},"
        f" and the {PLANT_NAMES[row['cheaper_above']]} above."
        for row in run.rows("FROM break_even WHERE point = 0 AND decides ORDER BY hot_water, price, value")
    ]
    columns = "* EXCLUDE (point, design, capital_cost_eur, operation_cost_eur, boiler_cost_eur)"
    best = run.select(f"SELECT {columns} FROM best WHERE point = 0 ORDER BY total_cost_eur")
    if len(best) and (bar := best["peak_pump_bar"][0].as_py()) > _USUAL_RATING_BAR:
        notes.append(f"The cheapest design's pump adds up to {bar:.0f} bar; `limits.pump_pressure` rules that out.")
    if len(run.select("SELECT DISTINCT point FROM designs")) > 1:
        notes.insert(0, "This is point 0 of the sweep; the table `best` holds all points.")
    return [*sections, Section("The cheapest design for each plant", best, notes)]


def _routes(run: StoredRun) -> Section:
    table = run.select("SELECT * EXCLUDE (point, supply_c) FROM routes WHERE point = 0 ORDER BY route")
    keys = [row["routed"] for row in run.planned("routes")]
    seconds = [run.receipts[keys[route]].cpu_seconds for route in table["route"].to_pylist()]
    table = table.drop_columns("route").append_column("cpu_seconds", pa.array(seconds, pa.float64()))
    return Section("Routes, at the peak load", table, ["Designs are simulated on the chosen one."])


def warnings(run: StoredRun) -> list[str]:
    left_out = run.rows("SELECT DISTINCT building FROM buildings WHERE space_heat_kwh > 0 AND NOT connected ORDER BY 1")
    found = []
    if left_out:
        cause = f"heated buildings are left out ({len(left_out)}, such as {left_out[0]['building']})"
        found.append(f"{cause}: no street leads there from the plant; see the table `buildings`")
    if not run.has("designs"):
        return found
    hopeless = run.rows(
        """SELECT point, hot_water, arg_max(cause, (coldest_room_c, design)) AS cause FROM designs
        GROUP BY point, hot_water HAVING NOT bool_or(feasible) ORDER BY point, hot_water"""
    )
    found += [
        f"no design {water_name(row['hot_water'])} is feasible at point {row['point']}; in the warmest, {row['cause']}"
        for row in hopeless[:4]
    ]
    return found + ([f"and so on for {len(hopeless) - 4} more"] if len(hopeless) > 4 else [])
