"""The figures of an extent run."""

from typing import Any

import plotly.graph_objects as go

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import COLOURS, plain, styled
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.extent.maps import density_map, grid_map, thresholds_map

_MOST_POINTS = 12
_SHARE = "centrally supplied heat (% of the demand)"

Rows = list[dict[str, Any]]


def figures(run: StoredRun) -> list[Figure]:
    solved = run.rows("FROM solutions WHERE status IN ('optimal', 'feasible')")
    if not (shown := solved[:_MOST_POINTS]):
        return []
    names = _names(shown)
    cut = f" The first {len(shown)} of {len(solved)} points are shown." if len(shown) < len(solved) else ""

    def by_point(table: str, order: str) -> dict[int, Rows]:
        rows = run.rows(f"FROM {table} WHERE point <= ? ORDER BY {order}", max(names))
        return {point: [row for row in rows if row["point"] == point] for point in names}

    grown = [row for row in shown if row.get("method") != "optimal"]
    found = [
        Figure(
            "The grid and each building's supply", grid_map(run, shown, names), "Choose a point from the menu." + cut
        ),
        Figure(
            "Linear heat density", density_map(run, shown[0]["point"]), "The yearly demand along each street segment."
        ),
        Figure(
            "Heat by technology", _mix(names, by_point("technologies", "central DESC, technology")), "With the grid."
        ),
    ]
    if optimal := [row for row in shown if row not in grown]:
        caption = "How much less a kWh must cost at the plant than in a building before a street gets a pipe."
        found.insert(1, Figure("Where each street starts to pay", thresholds_map(run, optimal[0]["point"]), caption))
    if grown:
        stages, curves = by_point("stages", "stage"), by_point("system_curve", "surcharge_eur_per_kwh")
        found[:0] = [
            Figure(
                "Where the curves cross",
                _crossing(grown, names, stages, curves),
                "Dotted: what the grid costs as it grows. Coloured: how much central heat the cheapest system takes at"
                " that surcharge, with a dot at each solved point. Rings mark the chosen stages." + cut,
            ),
            Figure(
                "Total cost as the grid grows",
                _totals(grown, names, stages),
                "System and grid together. Stars mark the least cost, rings the crossing. Away from both, the lines are"
                " upper bounds.",
            ),
        ]
    rates = by_point("connection_rates", "connection_rate")
    if any(len(rows) > 1 for rows in rates.values()):
        plot = styled(x="connection rate (%)", y=_SHARE)
        for point, rows in rates.items():
            plot.add_scatter(x=_percent(rows, "connection_rate"), y=_percent(rows, "central_share"), name=names[point])
        caption = "The crossing when only part of each street's demand connects."
        found.append(Figure("Connection rate", plot.update_traces(mode="lines+markers"), caption))
    return found


def _names(solutions: Rows) -> dict[int, str]:
    names = {}
    for row in solutions:
        price = row["fuel_price_eur_per_kwh"]
        fuel = "" if price is None else f", fuel {100 * price:g} ct/kWh"
        names[row["point"]] = plain(f"{row['point']}: {row['central_technologies']}{fuel}")
    return names


def _percent(rows: Rows, column: str) -> list[float | None]:
    return [None if row[column] is None else round(100 * row[column], 4) for row in rows]


def _mark(x: float, y: float, symbol: str, colour: str, group: str) -> Any:
    marker = {"symbol": symbol, "size": 13, "color": colour, "line": {"width": 2 if "open" in symbol else 0}}
    return go.Scatter(x=[x], y=[y], mode="markers", marker=marker, legendgroup=group, name=group, showlegend=False)


def _crossing(solutions: Rows, names: dict[int, str], stages: dict[int, Rows], curves: dict[int, Rows]) -> Any:
    plot, drawn = styled(x=_SHARE, y="specific grid cost (ct/kWh)", height=520), list[Any]()
    for colour, row in zip(COLOURS, solutions, strict=False):
        name, curve = names[row["point"]], curves[row["point"]]
        grid = _percent(stages[row["point"]], "central_share"), _percent(stages[row["point"]], "grid_cost_eur_per_kwh")
        if grid not in drawn:
            line = {"color": colour if drawn else "black", "dash": "dot"}
            plot.add_scatter(x=grid[0], y=grid[1], mode="lines", line=line, name=f"grid, {name}" if drawn else "grid")
            drawn.append(grid)
        x, y = _percent(curve, "central_share"), _percent(curve, "drawn_at_eur_per_kwh")
        plot.add_scatter(x=x, y=y, mode="lines+markers", line_color=colour, marker_size=5, name=name, legendgroup=name)
        if row["feasible"]:
            plot.add_trace(
                _mark(100 * row["central_share"], 100 * row["grid_cost_eur_per_kwh"], "circle-open", colour, name)
            )
    highest = max((costs[-1] or 0 for _, costs in drawn), default=0)
    return plot.update_yaxes(range=[0, 2.5 * highest or 5]).update_xaxes(range=[-2, 103])


def _totals(solutions: Rows, names: dict[int, str], stages: dict[int, Rows]) -> Any:
    plot = styled(x=_SHARE, y="yearly cost above the least (%)", height=520)
    for colour, row in zip(COLOURS, solutions, strict=False):
        name = names[row["point"]]
        known = [stage for stage in stages[row["point"]] if stage["total_cost_eur"] is not None]
        size = max(abs(row["least_cost_eur"]), 1) / 100
        above = [(stage["total_cost_eur"] - row["least_cost_eur"]) / size for stage in known]
        plot.add_scatter(
            x=_percent(known, "central_share"), y=above, mode="lines", line_color=colour, name=name, legendgroup=name
        )
        plot.add_trace(_mark(100 * row["least_cost_share"], 0, "star", colour, name))
        plot.add_trace(_mark(100 * row["central_share"], row["excess_cost_eur"] / size, "circle-open", colour, name))
    return plot


def _mix(names: dict[int, str], technologies: dict[int, Rows]) -> Any:
    plot = styled(x="heat (MWh/a)", barmode="stack", height=220 + 30 * len(names))
    heat: dict[str, dict[str, float]] = {}
    for point, rows in technologies.items():
        for row in rows:
            if row["heat_kwh"] >= 1000:
                label = row["technology"] + (" (central)" if row["central"] else "")
                heat.setdefault(label, {})[names[point]] = row["heat_kwh"] / 1000
    for label, values in heat.items():
        plot.add_bar(y=list(values), x=list(values.values()), name=label, orientation="h")
    return plot.update_yaxes(categoryorder="array", categoryarray=list(names.values())[::-1], automargin=True)
