"""The figures of a supply report."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import plotly.graph_objects as go

from heatsweep.storage.sql import quote
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import COLOURS, SCALE, plain, styled, with_menu
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.supply.compared_points import (
    HEAT_MADE,
    ComparedPoints,
    axis_title,
    compared_points,
    scenario,
)

Rows = list[dict[str, Any]]

_DAY = "day of the year"
_SWEPT = {"net_cost_eur": "net cost (EUR/a)", "co2_t": "CO₂ (t/a)"}


def figures(run: StoredRun) -> list[Figure]:
    compared = compared_points(run)
    if not compared.labels:
        return []
    report = _Report(run, compared)
    found = [*report.over_the_sweep(), *report.yearly(), *report.hourly()]
    return [figure for figure in found if figure.plot.data]


def _grouped(rows: Iterable[dict[str, Any]], column: str) -> dict[Any, Rows]:
    groups: dict[Any, Rows] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


class _Report:
    def __init__(self, run: StoredRun, compared: ComparedPoints) -> None:
        self.run = run
        self.compared = compared
        self.where = compared.where
        built = run.rows(f"SELECT DISTINCT technology FROM capacities WHERE {self.where} AND capacity > 0 ORDER BY 1")
        self.colours = {row["technology"]: COLOURS[at % len(COLOURS)] for at, row in enumerate(built)}

    def _figure(self, title: str, plot: Any, caption: str = "") -> Figure:
        return Figure(title, plot, f"{caption} {self.compared.note}".strip())

    def _bars(self, name: str, value: str, source: str, y: str, mode: str = "relative") -> Any:
        """A bar for each point, with a part for each `name`."""
        rows = self.run.rows(
            f"SELECT point, {name} AS name, sum({value}) AS value FROM {source} WHERE {self.where} "
            "GROUP BY ALL ORDER BY name, point"
        )
        order = {"type": "category", "categoryorder": "array", "categoryarray": list(self.compared.labels.values())}
        plot = styled(y=y, barmode=mode, xaxis=order, showlegend=True)
        for part, of_part in _grouped(rows, "name").items():
            if any(row["value"] for row in of_part):
                x = [self.compared.labels[row["point"]] for row in of_part]
                heights = [row["value"] for row in of_part]
                plot.add_bar(x=x, y=heights, name=plain(part), marker_color=self.colours.get(part))
        return plot

    def yearly(self) -> list[Figure]:
        power, energy = (f"(FROM capacities WHERE unit = '{unit}')" for unit in ("kW", "kWh"))
        return [
            self._figure("Heat by generator", self._bars("technology", "output_mwh", HEAT_MADE, "heat made (MWh/a)")),
            self._figure("Capacity added", self._bars("technology", "added", power, "capacity (kW)", "group")),
            self._figure("Storage added", self._bars("technology", "added", energy, "capacity (kWh)", "group")),
            self._figure(
                "Net cost", self._bars("part", "cost_eur", "costs", "cost (EUR/a)"), "Sales count below zero."
            ),
            self._figure("Cost against emissions", self._trade_off(), "Labels give the cost of the CO₂ avoided."),
            self._figure("Shadow price of the balance", self._shadow_prices(), "What one more MWh of surplus costs."),
        ]

    def _trade_off(self) -> Any:
        plot = styled(x="CO₂ (t/a)", y="net cost (EUR/a)")
        labelled = set()
        for row in self.run.rows(f"FROM kpis WHERE {self.where}") if len(self.compared.labels) > 1 else []:
            avoided = row["avoided_co2_eur_per_t"]
            place = (round(row["co2_t"]), round(row["net_cost_eur"]))
            plot.add_scatter(
                x=[row["co2_t"]],
                y=[row["net_cost_eur"]],
                name=self.compared.labels[row["point"]],
                mode="markers+text",
                text="" if avoided is None or place in labelled else f"{avoided:,.0f} EUR/t",
                textposition="top center",
                cliponaxis=False,
                marker={
                    "size": 16 if row["renovation"] else 9,
                    "symbol": "circle-open" if row["renovation"] else "circle",
                },
            )
            labelled.add(place)
        return plot

    def _shadow_prices(self) -> Any:
        plot = styled(y="shadow price (EUR/MWh of primary energy)", barmode="group", showlegend=True)
        rows = self.run.rows(f"FROM balances WHERE {self.where} AND balance != 'none' ORDER BY point, position")
        for point, periods in _grouped(rows, "point").items():
            prices = [row["shadow_price_eur_per_mwh"] for row in periods]
            plot.add_bar(x=[row["period"] for row in periods], y=prices, name=self.compared.labels[point])
        return plot

    def hourly(self) -> list[Figure]:
        heat = f"""
            SELECT point, coalesce(technology, role) AS name, any_value(role) AS role,
                list(power_kw ORDER BY step) AS values
            FROM dispatch JOIN scenarios USING (point) WHERE {self.where} AND commodity = heat_commodity
            GROUP BY ALL ORDER BY point, name"""
        flows = _grouped(self.run.rows(heat), "point")
        if not flows:
            return []
        labels = self.compared.labels
        daily = {labels[point]: self._stack(of_point, slice(None), 24) for point, of_point in flows.items()}
        peak = {labels[point]: self._stack(of_point, _peak_fortnight(of_point), 1) for point, of_point in flows.items()}
        level = "SELECT point, step, sum(level_kwh) / 1000 AS value FROM storage"
        balance = "SELECT point, step, sum(exported_kwh - imported_kwh) AS value FROM primary_energy"
        charging = "Below zero, a storage is being charged."
        return [
            self._figure("Heat over the year", with_menu(styled(x=_DAY, y="daily mean (kW)"), daily), charging),
            self._figure("Heat around the peak", with_menu(styled(x=_DAY, y="heat (kW)"), peak), charging),
            self._figure("Storage level", self._lines(level, "level of all storages (MWh)", 1)),
            self._figure(
                "Primary energy balance", self._lines(balance, "exported − imported, mean of 7 days (kW)", 168)
            ),
        ]

    def _stack(self, rows: Rows, hours: slice, width: int) -> list[Any]:
        traces = []
        for row in rows:
            values = np.array(row["values"])
            days = (1 + np.arange(len(values)) / 24)[hours][::width]
            power = values[hours].reshape(-1, width).mean(axis=1).round(1)
            name = plain(row["name"])
            place = {"x0": days[0], "dx": width / 24, "name": name, "legendgroup": name, "mode": "lines"}
            if row["role"] == "demand":
                traces.append(go.Scatter(y=-power, line={"color": "black", "width": 1}, **place))
                continue
            colour = self.colours.get(row["name"], "grey")
            parts = [(side, kw) for side, kw in (("in", power.clip(0)), ("out", power.clip(None, 0))) if kw.any()]
            for at, (side, kw) in enumerate(parts):
                look = {"line": {"width": 0, "color": colour}, "fillcolor": colour, "showlegend": not at}
                traces.append(go.Scatter(y=kw, stackgroup=side, **look, **place))
        return sorted(traces, key=lambda trace: trace.stackgroup is None)

    def _lines(self, select: str, y: str, mean_of_hours: int) -> Any:
        lists = f"SELECT point, list(value ORDER BY step) AS values FROM ({select} WHERE {self.where} GROUP BY ALL)"
        plot = styled(x=_DAY, y=y, showlegend=True)
        for row in self.run.rows(f"{lists} GROUP BY point ORDER BY point"):
            values = np.array(row["values"])
            shifts = range(-(mean_of_hours // 2), mean_of_hours - mean_of_hours // 2)
            mean = np.mean([np.roll(values, shift) for shift in shifts], axis=0)
            if values.any():
                plot.add_scatter(
                    x0=1, dx=0.25, y=mean[::6].round(2), name=self.compared.labels[row["point"]], mode="lines"
                )
        return plot

    def over_the_sweep(self) -> list[Figure]:
        """Lines over one swept key, or maps over a grid of two."""
        axes = self.compared.axes
        if not 1 <= len(axes) <= 2 or any(axis["method"] != "grid" for axis in axes[1:] + axes[: len(axes) - 1]):
            return []
        swept = ", ".join(f"p.{quote(axis['column_name'])} AS {name}" for axis, name in zip(axes, "xy", strict=False))
        rows = self.run.rows(f"SELECT k.*, {swept} FROM kpis k JOIN points p USING (point) ORDER BY x, point")
        scenarios = _grouped(sorted((row | {"name": scenario(row)} for row in rows), key=_rank), "name")
        found = []
        for column, title in _SWEPT.items():
            plot = styled(x=plain(axis_title(axes[0])), y=plain(axis_title(axes[1])) if axes[1:] else title)
            traces = {name: [_swept(of_scenario, column, title, name)] for name, of_scenario in scenarios.items()}
            plot = with_menu(plot, traces) if axes[1:] else plot.add_traces([line for (line,) in traces.values()])
            found.append(Figure(f"Over the sweep: {title}", plot, "A point without a solution is left blank."))
        return found


def _rank(row: dict[str, Any]) -> tuple[int, bool]:
    return ("none", "yearly", "seasonal", "monthly").index(row["balance"]), row["renovation"]


def _swept(rows: Rows, column: str, title: str, name: str) -> Any:
    def along(axis: str) -> list[Any]:
        return [plain(row[axis]) if isinstance(row[axis], str) else row[axis] for row in rows]

    values = [row[column] for row in rows]
    if "y" in rows[0]:
        return go.Heatmap(x=along("x"), y=along("y"), z=values, colorscale=SCALE, colorbar_title=title)
    return go.Scatter(x=along("x"), y=values, name=name, mode="lines+markers")


def _peak_fortnight(rows: Rows) -> slice:
    load = -np.array(next(row["values"] for row in rows if row["role"] == "demand"))
    first = int(np.clip(24 * (load.argmax() // 24 - 7), 0, len(load) - 14 * 24))
    return slice(first, first + 14 * 24)
