"""The tables of an extent run, as SQL."""

from heatsweep.tasks.energy.timeline import TIME
from heatsweep.tasks.plan import per_point


def _joined(columns: str, stored: str, planned: str, keys: str) -> str:
    tables = f"stored.{stored} s JOIN plan.tasks USING (task) JOIN plan.{planned} p USING ({keys})"
    return f"SELECT point, {columns} FROM {tables} ORDER BY {keys}"


VIEWS = per_point("stages", "crossings", "connection_rates", "system_curve", "technologies", "flows") | {
    "solutions": _joined(
        "p.* EXCLUDE (point, first_step), s.* EXCLUDE (task), message AS cause", "solutions", "cases", "point"
    ),
    "segments": _joined(
        "s.* EXCLUDE (task), p.* EXCLUDE (point, segment, line)", "segments", "streets", "point, segment"
    ),
    "buildings": _joined(
        'building, supply, p.* EXCLUDE (point, "row", building, x, y), pays_from_eur_per_kwh',
        "buildings",
        "houses",
        'point, "row"',
    ),
    "pipes": _joined("p.* EXCLUDE (point, line), s.* EXCLUDE (task, way)", "pipes", "ways", "point, way"),
    "street_prices": """
        SELECT DISTINCT ON (central_technologies, segment) point, central_technologies, segment,
            fuel_price_eur_per_kwh, length_m, geometry
        FROM every.segments JOIN plan.cases USING (point) WHERE in_grid AND fuel_price_eur_per_kwh IS NOT NULL
        ORDER BY central_technologies, segment, fuel_price_eur_per_kwh, point""",
    "load": f"""
        SELECT point, step, {TIME}, heat_kw, grid_kw FROM (
            SELECT point, first_step, unnest(range(len(heat_kw))) AS step, unnest(heat_kw) AS heat_kw,
                unnest(grid_kw) AS grid_kw
            FROM stored.load JOIN plan.tasks USING (task) JOIN plan.cases USING (point))
        ORDER BY point, step""",
    "grid": "SELECT * EXCLUDE (in_grid) FROM every.segments WHERE in_grid",
}
