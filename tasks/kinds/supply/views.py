"""The tables of a supply run, as SQL."""

from heatsweep.tasks.energy.timeline import TIME
from heatsweep.tasks.kinds.supply.results import HOURLY, YEARLY, hourly_columns


def views() -> dict[str, str]:
    def joined(table: str) -> str:
        return f"FROM stored.{table} t JOIN plan.scenarios s USING (task, slot)"

    views = {
        table: f"SELECT point, balance, renovation, t.* EXCLUDE (task, slot) {joined(table)} ORDER BY point"
        for table in YEARLY
    }
    # What is paid for CO₂ is left out, or a price on it would seem to make avoiding it cheap.
    views["_kpis"] = views["kpis"]
    views["kpis"] = """
        SELECT k.* EXCLUDE (gap, cause),
            CASE WHEN b.co2_t - k.co2_t > 1e-6 * b.co2_t
            THEN ((k.net_cost_eur - k.co2_cost_eur) - (b.net_cost_eur - b.co2_cost_eur)) / (b.co2_t - k.co2_t)
            END AS avoided_co2_eur_per_t,
            k.gap, k.cause
        FROM every._kpis k JOIN plan.scenarios s USING (point)
        LEFT JOIN every._kpis b ON b.point = s.baseline_point ORDER BY k.point"""
    for table, columns in HOURLY.items():
        lists = hourly_columns(table)
        shown = [f"unnest({column}) AS {column}" if column in lists else column for column in columns.split()]
        steps = f"SELECT point, unnest(range(len({lists[0]}))) AS step, {', '.join(shown)}, first_step {joined(table)}"
        views[table] = f"SELECT * EXCLUDE (first_step), {TIME} FROM ({steps})"
    return views | {"scenarios": "SELECT * EXCLUDE (task, slot, first_step) FROM plan.scenarios"}
