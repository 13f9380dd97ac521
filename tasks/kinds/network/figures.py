"""The figures of a network run. They show point 0 of a sweep."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import COLOURS, SCALE, styled, with_menu
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.network.economy import TECHNOLOGIES
from heatsweep.tasks.kinds.network.maps import maps
from heatsweep.tasks.kinds.network.summary import PLANT_NAMES, PRICE_NAMES, water_name

_PLANT_COLOURS = dict(zip(PLANT_NAMES, COLOURS, strict=False))
_AXES = {"u0_c": "u0 (°C)", "u1": "u1 (K/K)", "ys_pa_per_m": "ys (Pa/m)", "yr_pa_per_m": "yr (Pa/m)"}
_LOWEST = "Each cell is the lowest value among the feasible designs of the parameter study; a blank one has none."


def figures(run: StoredRun) -> list[Figure]:
    found = maps(run) + (_trade_off(run) if run.has("routes") else [])
    if not run.has("designs") or not (designs := run.rows("FROM designs WHERE point = 0 AND feasible")):
        return found
    if grid := [row for row in designs if not row["round"]]:
        by_water = dict[str, list[Any]]()
        by_plant = dict[str, list[Any]]()
        for row in grid:
            by_water.setdefault(water_name(row["hot_water"]), []).append(row)
            by_plant.setdefault(f"{PLANT_NAMES[row['plant']]}, {water_name(row['hot_water'])}", []).append(row)
        found += [
            Figure("Heat losses of pipes and stations", _surfaces(by_water, "heat_loss_share", 100, "%"), _LOWEST),
            Figure("Pump energy", _surfaces(by_water, "pump_mwh", 1, "MWh/a"), _LOWEST),
            Figure("Yearly cost", _surfaces(by_plant, "total_cost_eur", 1e-3, "1000 EUR/a"), _LOWEST),
        ]
    if any(row["plant"] != TECHNOLOGIES for row in designs):
        found += [_sensitivity(run, price) for price in PRICE_NAMES]
    return found + (_search(designs) if len(grid) < len(designs) else []) + _year(run, designs)


def _trade_off(run: StoredRun) -> list[Figure]:
    groups: dict[str, list[Any]] = {}
    for row in run.rows("FROM routes WHERE point = 0 ORDER BY beta, route"):
        groups.setdefault(row["method"] + ", no local search" * (row["local_search"] is False), []).append(row)
    traces = []
    for name, rows in groups.items():
        labels = [f"β = {row['beta']:g}" if row["beta"] else name for row in rows]
        x, y = [row["critical_m"] for row in rows], [row["length_m"] for row in rows]
        first = [label * ((x[at], y[at]) != (x[at - 1], y[at - 1]) or not at) for at, label in enumerate(labels)]
        shown = first if rows[0]["beta"] else None
        traces.append(go.Scatter(x=x, y=y, name=name, text=shown, hovertext=labels, mode="lines+markers+text"))
    plot = styled(go.Figure(traces), x="way to the furthest building (m)", y="length of the route (m)")
    plot.update_traces(textposition="top right", marker_size=9)
    plot.update_traces(textposition="bottom left", selector={"name": "constrained_steiner"})  # the lower curve
    return [
        Figure("Routes", plot, "A short route is cheap to lay; a short way to the furthest building is cheap to pump.")
    ]


def _surfaces(groups: dict[str, list[Any]], column: str, scale: float, unit: str) -> Any:
    """One heat map over the temperature curve, and one over the target pressure losses."""
    plot = make_subplots(1, 2, horizontal_spacing=0.1)
    names = list(_AXES)
    traces = dict[str, list[Any]]()
    for name, rows in groups.items():
        for panel, (x, y) in enumerate((names[:2], names[2:]), 1):
            xs, ys = (sorted({row[axis] for row in rows}) for axis in (x, y))
            cells = np.full((len(ys), len(xs)), np.nan)
            for row in rows:
                place = ys.index(row[y]), xs.index(row[x])
                cells[place] = np.fmin(cells[place], row[column] * scale)
            heat_map = go.Heatmap(x=xs, y=ys, z=cells, xaxis=f"x{panel}", yaxis=f"y{panel}", coloraxis="coloraxis")
            texts = [["" if np.isnan(cell) else f"{cell:.4g}" for cell in line] for line in cells]
            traces.setdefault(name, []).append(heat_map.update(text=texts, texttemplate="%{text}", xgap=1, ygap=1))
            order = {"type": "category", "categoryorder": "array", "showgrid": False}
            for update, axis in ((plot.update_xaxes, x), (plot.update_yaxes, y)):
                values = sorted({row[axis] for group in groups.values() for row in group})
                update(order, title=_AXES[axis], categoryarray=values, col=panel)
    return with_menu(styled(plot, height=380, coloraxis={"colorscale": SCALE, "colorbar_title": unit}), traces)


def _sensitivity(run: StoredRun, price: str) -> Figure:
    curves = run.rows(
        """SELECT hot_water, plant, unit, list(value ORDER BY value) AS x, list(total_cost_eur ORDER BY value) AS y
        FROM price_sensitivity WHERE point = 0 AND price = ? GROUP BY ALL ORDER BY ALL""",
        price,
    )
    groups: dict[str, list[Any]] = {}
    for row in curves:
        line = go.Scatter(
            x=row["x"], y=row["y"], name=PLANT_NAMES[row["plant"]], line_color=_PLANT_COLOURS[row["plant"]]
        )
        groups.setdefault(water_name(row["hot_water"]), []).append(line)
    costs = [cost for row in curves for cost in row["y"]]
    unit = curves[0]["unit"]
    for row in run.rows("FROM break_even WHERE point = 0 AND price = ? AND decides", price):
        ends = {"x": [row["value"]] * 2, "y": [min(costs), max(costs)], "line": {"color": "#566472", "dash": "dash"}}
        groups[water_name(row["hot_water"])].append(
            go.Scatter(ends, mode="lines", name=f"break-even: {row['value']:.1f}")
        )
    plot = with_menu(styled(x=f"{PRICE_NAMES[price]} ({unit})", y="cost of the cheapest design (EUR/a)"), groups)
    caption = f"The stored simulations at other prices. The study's own is {run.facts()[price]:.1f} {unit}."
    caption += " A series' cost jumps where it needs other sizes, which can be between the dots."
    caption += " The study's technologies are not shown; sweep the price to see them." * run.has("plant_bill")
    return Figure(f"Sensitivity to the {PRICE_NAMES[price]}", plot, caption)


def _search(designs: list[dict[str, Any]]) -> list[Figure]:
    groups: dict[str, list[Any]] = {}
    for hot_water, plant in sorted({(row["hot_water"], row["plant"]) for row in designs}):
        tried = [row for row in designs if (row["hot_water"], row["plant"]) == (hot_water, plant)]
        rounds = sorted({row["round"] for row in tried})
        lowest = np.array([min(row["total_cost_eur"] for row in tried if row["round"] <= number) for number in rounds])
        style = {"shape": "hv", "color": _PLANT_COLOURS[plant]}
        line = go.Scatter(x=rounds, y=lowest[0] - lowest, name=PLANT_NAMES[plant], line=style)
        groups.setdefault(water_name(hot_water), []).append(line)
    plot = with_menu(styled(x="round", y="saved so far (EUR/a)", height=360), groups)
    return [Figure("The surrogate search", plot, "Against each plant's cheapest design in the parameter study.")]


def _year(run: StoredRun, designs: list[dict[str, Any]]) -> list[Figure]:
    design = min(designs, key=lambda row: row["total_cost_eur"])["design"]
    days = run.select(
        """SELECT hour // 24 + 1 AS day, avg(heat_kw) AS heat, avg(supply_c) AS supply, avg(return_c) AS back
        FROM hours WHERE point = 0 AND design = ? GROUP BY 1 ORDER BY 1""",
        design,
    ).to_pydict()
    plot = make_subplots(2, shared_xaxes=True, vertical_spacing=0.05)
    for column, name, row in (("heat", "heat", 1), ("supply", "supply", 2), ("back", "return", 2)):
        plot.add_scatter(x=days["day"], y=days[column], name=name, row=row, col=1)
    styled(plot, y="heat (kW)", height=480, yaxis2_title="temperature (°C)", xaxis2_title="day of the year")
    return [Figure("The cheapest design's year", plot, "Daily means at the plant.")]
