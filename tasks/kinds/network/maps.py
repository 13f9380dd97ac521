"""The maps of a network run."""

import json
from collections import defaultdict
from typing import Any

import numpy as np
from plotly.colors import sample_colorscale

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import SCALE, plain, with_menu
from heatsweep.tasks.geo.maps import lines_trace, map_figure, points_trace
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.network.routes import Choice


def maps(run: StoredRun) -> list[Figure]:
    """The cheapest design's pipes, with a menu for the other routes."""
    lines = [json.loads(row["corners"]) for row in run.planned("ways")]
    groups: dict[str, list[Any]] = {}
    if run.has("sized"):
        by_size = defaultdict(list)
        for row in run.rows("SELECT supply_size, way FROM pipes WHERE point = 0 ORDER BY supply_diameter_mm"):
            by_size[row["supply_size"]].append(lines[row["way"]])
        shares = np.linspace(0, 1, len(by_size))
        groups["Supply pipes of the cheapest design"] = [
            lines_trace(sized, plain(size), sample_colorscale(SCALE, 0.85 * (1 - share))[0], 1.5 + 5 * share)
            for (size, sized), share in zip(by_size.items(), shares, strict=True)
        ]
    if run.has("routes"):
        laid = run.rows(
            """SELECT method, beta, local_search, r.length_m, list(way ORDER BY way) AS ways FROM routes r
            JOIN route_pipes USING (point, route) WHERE point = 0 GROUP BY route, method, beta, local_search, r.length_m
            ORDER BY route"""
        )
        for row in laid:
            name = f"{Choice(row['method'], row['beta'], row['local_search'])}: {row['length_m'] / 1000:.2f} km"
            groups[name] = [lines_trace([lines[way] for way in row["ways"]], "pipes", "#d62728", 2.5)]
    plot = map_figure([lines_trace(lines, "streets", "#d5dbe1", 1.5, hoverinfo="skip"), *_places(run)])
    caption = "A building's dot grows with its peak load. The menu shows the routes that were compared."
    return [Figure("The network", with_menu(plot, groups) if groups else plot, caption)]


def _places(run: StoredRun) -> list[Any]:
    buildings = [row for row in run.planned("buildings") if row["space_heat_kwh"]]
    (plant,) = run.planned("plant")
    largest_kw = max(row["peak_kw"] for row in buildings)
    traces = []
    for connected, name, colour in ((True, "buildings", "#566472"), (False, "not connected", "#ff7f0e")):
        if shown := [row for row in buildings if row["connected"] == connected]:
            sizes = [round(3 + 8 * (row["peak_kw"] / largest_kw) ** 0.5, 1) for row in shown]
            labels = [f"{plain(row['building'])}: {row['peak_kw']:.0f} kW" for row in shown]
            x, y = ([row[axis] for row in shown] for axis in ("x_m", "y_m"))
            traces.append(points_trace(x, y, name, colour, sizes, text=labels, hoverinfo="text"))
    marker = points_trace([plant["x_m"]], [plant["y_m"]], "plant", "#d62728", 15, hoverinfo="name", zorder=1)
    return [*traces, marker.update(marker_symbol="square")]
