"""Figures over the plane of the first two swept prices, or along the only one. Further prices stay mid-range."""

import math
from itertools import groupby
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import COLOURS, SCALE, styled, with_menu
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout

_MOST_LEVELS = 101
_MOST_PANELS = 36
_MOST_BUILDINGS = 60

_QUANTITIES = {
    "profit_eur": ("The provider's profit", "EUR/a", 1),
    "consumer_cost_eur": ("The consumers' cost", "EUR/a", 1),
    "system_cost_eur": ("System cost", "EUR/a", 1),
    "omega": ("Ω, the cost above the central planner's", "%", 100),
    "co2_t": ("CO₂", "t/a", 1),
}


class PricePlanes:
    def __init__(self, run: StoredRun, layout: ResponseLayout, regulation: int) -> None:
        self.run = run
        self.layout = layout
        self.regulation = regulation
        self.lines = [line for line in layout.swept if len(line.levels) > 1][:2]
        shown = {line.name: [line.middle] for line in layout.swept}
        shown |= {line.name: line.levels[:: math.ceil(len(line.levels) / _MOST_LEVELS)] for line in self.lines}
        lists = {name: ", ".join(f"'{level!r}'::DOUBLE" for level in levels) for name, levels in shown.items()}
        self.where = "point = 0" + "".join(f" AND price_{name} IN ({levels})" for name, levels in lists.items())
        self.axes = [[round(100 * level, 8) for level in shown[line.name]] for line in self.lines]
        self.titles = [f"{line.name} price (ct/kWh)" for line in self.lines]
        held = [f"{name} at {100 * levels[0]:g} ct/kWh" for name, levels in shown.items() if len(levels) == 1]
        self.note = f" With {', '.join(held)}." if held else ""
        self.regulations = run.planned("regulations")[:_MOST_PANELS]
        self.has_omega = "central" in run.manifest.views
        self.values = self._provider() if self.lines else {}

    def _provider(self) -> dict[str, np.ndarray]:
        """By column: regulation × first price (× second price)."""
        last = self.regulations[-1]["regulation"]
        text = f"FROM every._provider WHERE {self.where} AND regulation <= {last} ORDER BY regulation, cell"
        table = self.run.select(text)
        shape = (len(self.regulations), *map(len, self.axes))
        if len(table) != math.prod(shape):  # the run is incomplete
            return {}
        return {name: factor * table[name].to_numpy().reshape(shape) for name, (_, _, factor) in _QUANTITIES.items()}

    def _trace(self, values: np.ndarray, unit: str, **style: Any) -> Any:
        if len(self.lines) == 1:
            return go.Scatter(x=self.axes[0], y=values, showlegend=False, line_color=COLOURS[0])
        hover = f"{self.lines[0].name} %{{x}} ct, {self.lines[1].name} %{{y}} ct: %{{z:,.5~r}} {unit}<extra></extra>"
        return go.Heatmap(x=self.axes[0], y=self.axes[1], z=values.T.astype(np.float32), hovertemplate=hover, **style)

    def _label(self, plot: Any, unit: str, rows: int) -> None:
        plot.update_xaxes(title={"text": self.titles[0], "font_size": 12}, row=rows)
        plot.update_yaxes(title={"text": [*self.titles, unit][1], "font_size": 12}, col=1)

    def surfaces(self) -> list[Figure]:
        if not self.values:
            return []
        names = ["consumer_cost_eur", "profit_eur", "omega" if self.has_omega else "system_cost_eur"]
        titles = [f"{_QUANTITIES[name][0].split(',')[0]} ({_QUANTITIES[name][1]})" for name in names]
        plot = make_subplots(1, 3, subplot_titles=titles, horizontal_spacing=0.12)
        groups = {}
        for number, row in enumerate(self.regulations):
            traces = []
            for column, name in enumerate(names, 1):
                bar = {"x": plot.layout[f"xaxis{column}"].domain[1], "thickness": 12}
                trace = self._trace(self.values[name][number], _QUANTITIES[name][1], colorscale=SCALE, colorbar=bar)
                traces.append(trace.update(xaxis=f"x{column}", yaxis=f"y{column}"))
            groups[f"regulation {row['regulation']}: consumers {row['consumers']}, provider {row['provider']}"] = traces
        self._label(plot, "", 1)
        return [Figure("Cost and profit over the prices", with_menu(styled(plot), groups), self.note.strip())]

    def panels(self) -> list[Figure]:
        if not self.values or len(self.regulations) < 2:
            return []
        return [self._panel(name) for name in ("profit_eur", "omega" if self.has_omega else "system_cost_eur", "co2_t")]

    def _panel(self, name: str) -> Figure:
        title, unit, _ = _QUANTITIES[name]
        columns = min(6, max(len(list(group)) for _, group in groupby(self.regulations, lambda row: row["provider"])))
        rows = math.ceil(len(self.regulations) / columns)
        titles = [
            f"<b>{row['regulation']}</b>  C: {row['consumers']}; P: {row['provider']}" for row in self.regulations
        ]
        spacing = {"horizontal_spacing": 0.02, "vertical_spacing": 0.2 / rows}
        plot = make_subplots(rows, columns, "all", "all", subplot_titles=titles, **spacing)
        plot.update_annotations(font_size=10)
        for number, values in enumerate(self.values[name]):
            place = {"row": number // columns + 1, "col": number % columns + 1}
            plot.add_trace(self._trace(values, unit, coloraxis="coloraxis"), **place)
            if len(self.lines) == 2 and np.isfinite(values).any():
                x, y = np.unravel_index(np.nanargmax(values if name == "profit_eur" else -values), values.shape)
                mark = {"color": "white", "size": 8, "line": {"color": "black", "width": 1.5}}
                at = {"x": [self.axes[0][x]], "y": [self.axes[1][y]], "marker": mark, "cliponaxis": False}
                plot.add_scatter(**at, mode="markers", showlegend=False, hoverinfo="skip", **place)
        self._label(plot, unit, rows)
        if len(self.lines) == 2:
            plot.update_xaxes(range=_ends(self.axes[0])).update_yaxes(range=_ends(self.axes[1]))
        styled(
            plot, height=130 + 210 * rows, coloraxis={"colorscale": SCALE, "colorbar": {"title": unit, "thickness": 14}}
        )
        best = "highest" if name == "profit_eur" else "lowest"
        marks = f" The dot is the {best} value." if len(self.lines) == 2 else ""
        caption = f"C is the tax and subsidy that the consumers meet, P the provider's.{marks}{self.note}"
        return Figure(f"{title}, by regulation", plot, caption)

    def equipment(self) -> list[Figure]:
        units = {"kw": "kW", "kwh": "kWh"}
        columns = {f"capacity_{name}_{unit}": f"{name} ({units[unit]})" for name, unit in self.layout.equipment.items()}
        return self._by_building("Equipment over the prices", "capacity (kW or kWh)", columns)

    def payments(self) -> list[Figure]:
        columns = {
            f"{verb}_{line.commodity}_eur": f"{verb} for {line.commodity} (EUR/a)"
            for line in self.layout.lines
            for verb in ["earned" if line.selling else "paid"]
        }
        return self._by_building("Buildings' payments over the prices", "EUR/a", columns)

    def _by_building(self, title: str, unit: str, columns: dict[str, str]) -> list[Figure]:
        """A panel for each of these columns of `responses`, with a menu of buildings."""
        if not self.lines or not columns:
            return []
        table = self.run.select(f"""
            SELECT building, {", ".join(columns)} FROM every._responses
            WHERE {self.where} AND regulation = {self.regulation} AND position < {_MOST_BUILDINGS}
            ORDER BY position, cell""")
        shape = -1, *map(len, self.axes)
        sizes = {label: table[column].to_numpy().reshape(shape) for column, label in columns.items()}
        sizes = {label: values for label, values in sizes.items() if (values > 1e-6).any()}
        if not sizes:
            return []
        width = 3 if len(sizes) in (5, 6) else min(4, len(sizes))
        rows = math.ceil(len(sizes) / width)
        plot = make_subplots(
            rows, width, subplot_titles=list(sizes), horizontal_spacing=0.085, vertical_spacing=0.28 / rows
        )
        plot.update_annotations(font_size=12)
        names = table["building"].to_pylist()[:: math.prod(shape[1:])]
        groups = {}
        for number, name in [(slice(None), f"sum of {len(names)} buildings"), *enumerate(names)]:
            groups[name] = [
                self._sized(plot, axis, np.nansum(values[number].reshape(shape), axis=0))
                for axis, values in enumerate(sizes.values(), 1)
            ]
        self._label(plot, unit, rows)
        caption = f"Under regulation {self.regulation}.{self.note}"
        return [Figure(title, with_menu(styled(plot, height=160 + 240 * rows), groups), caption)]

    def _sized(self, plot: Any, axis: int, values: np.ndarray) -> Any:
        low, high = plot.layout[f"yaxis{axis}"].domain
        bar = {"x": plot.layout[f"xaxis{axis}"].domain[1], "y": (low + high) / 2, "len": high - low, "thickness": 9}
        scale = {"colorscale": "Blues", "zmin": 0, "zmax": max(float(values.max()), 0.1), "colorbar": bar | {"ypad": 0}}
        return self._trace(values.round(3), "", **scale).update(xaxis=f"x{axis}", yaxis=f"y{axis}")


def _ends(levels: list[float]) -> list[float]:
    return [levels[0] - (levels[1] - levels[0]) / 2, levels[-1] + (levels[-1] - levels[-2]) / 2]
