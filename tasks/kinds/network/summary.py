"""What is printed after a network run."""

import pyarrow as pa

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section

PLANT_NAMES = {"heat_pump": "heat pump", "chp": "CHP", "series": "heat pump + CHP", "technologies": "technologies"}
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
    among = " of the paper's plants" * run.has("plant_bill")
    notes += [
        f"{water_name(row['hot_water']).capitalize()}, the {PLANT_NAMES[row['cheaper_below']]} is cheapest{among} below"
        f" a {PRICE_NAMES[row['price']]} of {row['value']:.1f} {row['unit']},"
        f" and the {PLANT_NAMES[row['cheaper_above']]} above."
        for row in run.rows("FROM break_even WHERE point = 0 AND decides ORDER BY hot_water, price, value")
    ]
    columns = "* EXCLUDE (point, design, capital_cost_eur, operation_cost_eur, boiler_cost_eur)"
    best = run.select(f"SELECT {columns} FROM best WHERE point = 0 ORDER BY total_cost_eur")
    if len(best) and (bar := best["peak_pump_bar"][0].as_py()) > _USUAL_RATING_BAR:
        notes.append(f"The cheapest design's pump adds up to {bar:.0f} bar; `limits.pump_pressure` rules that out.")
    if len(run.select("SELECT DISTINCT point FROM designs")) > 1:
        notes.insert(0, "This is point 0 of the sweep; the table `best` holds all points.")
    notes += _demand_and_losses(run) + run.facts().get("pipe_defaults", [])
    return [*sections, Section("The cheapest design for each plant", best, notes), *_technologies(run)]


def _demand_and_losses(run: StoredRun) -> list[str]:
    """The cheapest design beside what the study states."""
    facts = run.facts()
    cheapest = run.rows("FROM designs WHERE point = 0 AND feasible ORDER BY total_cost_eur, design LIMIT 1")
    if not cheapest or "pipe_loss_w_per_m" not in cheapest[0]:  # A run of release 0.1.0 lacks it.
        return []
    (design,) = cheapest
    connected = [row for row in run.planned("buildings") if row["connected"]]
    stated_mwh = sum(row["space_heat_kwh"] + design["hot_water"] * row["hot_water_kwh"] for row in connected) / 1000
    delivered_mwh = design["space_heat_mwh"] + design["hot_water_mwh"]
    demand = (
        f"The cheapest design delivers {delivered_mwh:,.0f} MWh for a stated demand of {stated_mwh:,.0f}"
        f" {water_name(design['hot_water'])}. With all losses, the plant makes {design['heat_mwh']:,.0f} MWh."
    )
    if (limit_c := facts["heating_limit_c"]) is not None:
        demand += (
            f" `heating.heating_limit` lays the demand on days of up to {limit_c:g} °C, but rooms are heated on warmer"
            " days too; without that key they get their demand."
        )
    pipes = f"Its pipes cost {design['pipes_cost_eur']:,.0f} EUR a year, and lose {design['pipe_loss_w_per_m']:.1f} W/m"
    if (assumed := facts["grid_loss_w_per_m"]) is not None:
        pipes += f" as simulated; `grid.loss`, which is not used here, is {assumed:g} W/m"
    return [demand, f"{pipes}."]


def _technologies(run: StoredRun) -> list[Section]:
    if not run.has("plant_bill"):
        return []
    cheapest = run.rows(
        """SELECT design, status, gap FROM designs WHERE point = 0 AND plant = 'technologies' AND feasible
        ORDER BY total_cost_eur, design LIMIT 1"""
    )
    if not cheapest:
        return []
    (row,) = cheapest
    table = run.select(
        "SELECT * EXCLUDE (point, design) FROM technologies WHERE point = 0 AND design = ?", row["design"]
    )
    notes = [f"This plan for design {row['design']} is {row['status']}, with a gap of {row['gap']:.0e}."]
    if (debt := run.facts()["debt"]) < 1 and run.rows("FROM designs WHERE plant <> 'technologies' LIMIT 1"):
        notes.append(
            f"Technologies pay interest on all of their investment, and the paper's plants on {100 * debt:g} % of it;"
            " `costs.debt: 1` treats them alike."
        )
    return [Section("The technologies of their cheapest design", table, notes)]


def _routes(run: StoredRun) -> Section:
    table = run.select("SELECT * EXCLUDE (point, supply_c) FROM routes WHERE point = 0 ORDER BY route")
    keys = [row["routed"] for row in run.planned("routes")]
    seconds = [run.receipts[keys[route]].cpu_seconds for route in table["route"].to_pylist()]
    table = table.drop_columns("route").append_column("cpu_seconds", pa.array(seconds, pa.float64()))
    return Section("Routes, at the peak load", table, ["Designs are simulated on the chosen one."])


def warnings(run: StoredRun) -> list[str]:
    wanted = "NOT barred" if "barred" in run.planned("buildings")[0] else "true"  # Release 0.1.0 barred none.
    left_out = run.rows(
        f"SELECT DISTINCT building FROM buildings WHERE space_heat_kwh > 0 AND NOT connected AND {wanted} ORDER BY 1"
    )
    found = []
    if left_out:
        cause = f"heated buildings are left out ({len(left_out)}, such as {left_out[0]['building']})"
        found.append(f"{cause}: no street leads there from the plant; see the table `buildings`")
    if not run.has("designs"):
        return found
    if run.has("plant_bill"):
        unsolved = run.rows(
            """SELECT count(*) AS count, arg_min(cause, (point, design)) AS cause FROM designs
            WHERE status <> 'optimal' GROUP BY status ORDER BY status"""
        )
        found += [
            f"the technologies have no optimal plan for {row['count']} designs: {row['cause']}" for row in unsolved
        ]
    hopeless = run.rows(
        """SELECT point, hot_water, arg_max(cause, (coldest_room_c, design)) AS cause FROM designs
        GROUP BY point, hot_water HAVING NOT bool_or(feasible) ORDER BY point, hot_water"""
    )
    found += [
        f"no design {water_name(row['hot_water'])} is feasible at point {row['point']}; in the warmest, {row['cause']}"
        for row in hopeless[:4]
    ]
    return found + ([f"and so on for {len(hopeless) - 4} more"] if len(hopeless) > 4 else [])
