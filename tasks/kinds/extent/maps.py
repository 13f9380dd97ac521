"""The maps of an extent run."""

import json
import math
from typing import Any

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import with_menu
from heatsweep.tasks.geo.maps import lines_trace, map_figure, points_trace
from heatsweep.tasks.kinds.extent.allocation import GRID, UNHEATED
from heatsweep.tasks.kinds.extent.tables import Rows

_DENSITIES = {0.5: "#c9d1d9", 1.5: "#fdc86d", 3: "#f2803a", 5: "#c62828", math.inf: "#5b0a3c"}
_THRESHOLDS = {2: "#5b0a3c", 3: "#c62828", 4: "#f2803a", 6: "#fdc86d", math.inf: "#7fb3d5"}


def _streets(run: StoredRun, point: int) -> list[tuple[dict[str, Any], Any]]:
    rows = run.rows("SELECT * EXCLUDE (geometry) FROM segments WHERE point = ? ORDER BY segment", point)
    return [(row, json.loads(shape["line"])) for row, shape in zip(rows, run.planned("streets", point), strict=True)]


def grid_map(run: StoredRun, solutions: Rows, names: dict[int, str]) -> Any:
    styles = {
        "street": ("#c9d1d9", 1.2),
        "existing grid": ("black", 3),
        "grid": ("#c62828", 3),
        "house pipe": ("#c62828", 0.8),
        "grid beyond the least cost": ("#f2a65a", 3),
        "least-cost grid only": ("#8e6bbf", 2),
    }

    def role(row: dict[str, Any]) -> str:
        if not row["in_grid"]:
            return "least-cost grid only" if row["in_least_cost_grid"] else "street"
        return (
            "existing grid"
            if not row["stage"]
            else "grid"
            if row["in_least_cost_grid"]
            else "grid beyond the least cost"
        )

    palette = ["#1f77b4", "#2ca02c", "#8c564b", "#17becf", "#bcbd22", "#e377c2"]
    colours, groups = {GRID: "#c62828", UNHEATED: "#dde2e7"}, {}
    for point in sorted(
        names, key=lambda point: not any(row["point"] == point and row["feasible"] for row in solutions)
    ):
        drawn = [(role(row), line) for row, line in _streets(run, point)]
        if any(row["point"] == point and row.get("method") == "optimal" for row in solutions):
            drawn = [(name if name == "existing grid" else "street", line) for name, line in drawn] + _pipes(run, point)
        traces = []
        for name, style in styles.items():
            if lines := [line for given, line in drawn if given == name]:
                traces.append(lines_trace(lines, name, *style))
        supplies = run.select("SELECT supply FROM buildings WHERE point = ?", point)["supply"].to_pylist()
        houses = list(zip(supplies, run.planned("houses", point), strict=True))
        for supply in sorted(set(supplies)):
            colour = colours.setdefault(supply, palette[(len(colours) - 2) % len(palette)])
            x, y = ([house[axis] for given, house in houses if given == supply] for axis in "xy")
            label = {GRID: "connected", UNHEATED: "unheated"}.get(supply, supply)
            traces.append(points_trace(x, y, f"{label} ({len(x)})", colour, 4, hoverinfo="name"))
        groups[names[point]] = traces
    return with_menu(map_figure(), groups)


def _pipes(run: StoredRun, point: int) -> list[tuple[str, Any]]:
    """The new ones, each with its style."""
    lines = {row["way"]: json.loads(row["line"]) for row in run.planned("ways", point)}
    rows = run.rows("SELECT way, role FROM pipes WHERE point = ? AND NOT existing", point)
    return [("house pipe" if row["role"] == "house" else "grid", lines[row["way"]]) for row in rows]


def density_map(run: StoredRun, point: int) -> Any:
    return _by_class(
        [(row["density_kwh_per_m"] / 1000, line) for row, line in _streets(run, point)], _DENSITIES, "MWh/m"
    )


def thresholds_map(run: StoredRun, point: int) -> Any:
    streets = [(row["pays_from_eur_per_kwh"], line) for row, line in _streets(run, point)]
    plot = _by_class([(100 * price, line) for price, line in streets if price is not None], _THRESHOLDS, "ct/kWh")
    return plot.add_trace(
        lines_trace([line for price, line in streets if price is None], "not at 20 ct/kWh", "#c9d1d9")
    )


def _by_class(streets: list[tuple[float, Any]], colours: dict[float, str], unit: str) -> Any:
    """`colours` are by the upper end of each class."""
    low, traces = 0.0, []
    for high, colour in colours.items():
        name = f"{low:g} {unit} or more" if high == math.inf else f"{low:g} to {high:g} {unit}"
        traces.append(lines_trace([line for value, line in streets if low <= value < high], name, colour, 2.5))
        low = high
    return map_figure(traces)
