"""The figures of a market run. Those of one year show the first point of a sweep."""

from itertools import groupby
from typing import Any

import plotly.graph_objects as go

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import COLOURS, plain, styled
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.market.summary import BY_TYPE, is_checked, shown_point

_DAY = "day of the year"
_PRICE = "EUR/MWh of heat"


class _Point:
    def __init__(self, run: StoredRun) -> None:
        self.run = run
        self.number = shown_point(run)
        self.step_minutes = run.planned("terms", self.number)[0]["step_minutes"]
        self.types = run.rows(BY_TYPE, self.number)
        self.colours = {row["type"]: COLOURS[at % len(COLOURS)] for at, row in enumerate(self.types)}

    def columns(self, text: str, *parameters: Any) -> dict[str, list[Any]]:
        """The first `?` is the point."""
        return self.run.select(text, self.number, *parameters).to_pydict()

    def over_time(self, table: str, values: str, hours: int) -> dict[str, list[Any]]:
        """Aggregates over spans of so many hours, with `day`."""
        day = f"round(1 + step * {self.step_minutes} // {60 * hours} * {hours} / 24, 3) AS day"
        return self.columns(f"SELECT {day}, {values} FROM {table} WHERE point = ? GROUP BY ALL ORDER BY ALL")


def figures(run: StoredRun) -> list[Figure]:
    point = _Point(run)
    found = [draw(point) for draw in (_prices, _dispatch, _merit_order, _limits, _bills, _values, _rounds)]
    if is_checked(run):
        found.append(_temperatures(point))
    if "sweep" in run.manifest.views:
        found = [Figure(f"{figure.title} (point {point.number})", figure.plot, figure.caption) for figure in found]
    return [*found, _sensitivity(run)] if "sensitivity" in run.manifest.views else found


def _prices(point: _Point) -> Figure:
    means = "round(avg(price_eur_per_mwh), 2) AS levelised, round(avg(marginal_cost_price_eur_per_mwh), 2) AS marginal"
    hourly = point.over_time("clearing", means, 1)
    plot = styled(x=_DAY, y=f"price ({_PRICE})")
    for name, colour in (("marginal", "#c3cad1"), ("levelised", COLOURS[0])):
        plot.add_scatter(x=hourly["day"], y=hourly[name], name=f"{name}-cost bids", line={"width": 1, "color": colour})
    return Figure("Clearing price", plot, "Hourly means. Marginal-cost bids have neither floors nor caps.")


def _dispatch(point: _Point) -> Figure:
    daily = point.over_time("bids", "type, round(sum(dispatched_mw) / count(DISTINCT step), 2) AS mw", 24)
    plot = styled(x=_DAY, y="daily mean (MW)")
    rest = point.over_time("clearing", "avg(system_mw) AS system, avg(unserved_mw) AS unserved", 24)
    layers = [
        (name, colour, [mw for of_type, mw in zip(daily["type"], daily["mw"], strict=True) if of_type == name])
        for name, colour in point.colours.items()
    ]
    layers += [("system plant", "#555555", rest["system"]), ("unserved", "#000000", rest["unserved"])]
    for name, colour, mw in layers:
        if any(mw):
            plot.add_scatter(x=rest["day"], y=mw, name=plain(name), stackgroup="all", fillcolor=colour, mode="none")
    return Figure("Who supplies the heat", plot)


def _merit_order(point: _Point) -> Figure:
    peak = point.columns("FROM clearing WHERE point = ? ORDER BY demand_mw DESC, step LIMIT 1")
    offers = """
        SELECT unit, type, offered_mw, bid_eur_per_mwh AS bid,
            sum(offered_mw) OVER (ORDER BY bid_eur_per_mwh, type, unit) - offered_mw / 2 AS middle
        FROM bids WHERE point = ? AND step = ? AND offered_mw > 0"""
    rows = point.run.rows(offers, point.number, peak["step"][0])
    plot = styled(x="heat on offer (MW)", y=f"bid ({_PRICE})", barmode="overlay")
    for name, colour in point.colours.items():
        of_type = {
            key: [row[key] for row in rows if row["type"] == name] for key in ("middle", "bid", "offered_mw", "unit")
        }
        place = {"x": of_type["middle"], "y": of_type["bid"], "width": of_type["offered_mw"]}
        plot.add_bar(**place, hovertext=list(map(plain, of_type["unit"])), name=plain(name), marker_color=colour)
    plot.add_vline(peak["demand_mw"][0], line_dash="dash", annotation_text="demand")
    return Figure("Merit order at the peak", plot, f"Step {peak['step'][0]}, with one bar for each plant.")


def _limits(point: _Point) -> Figure:
    plot = styled(x="quarter", y=f"price ({_PRICE})", xaxis_dtick=1)
    spans = "SELECT *, cap_eur_per_mwh - floor_eur_per_mwh AS margin FROM limits WHERE point = ? AND type = ?"
    for name, colour in point.colours.items():
        limits = point.columns(spans, name)
        bars = {"x": limits["quarter"], "y": limits["margin"], "base": limits["floor_eur_per_mwh"]}
        plot.add_bar(**bars, name=plain(name), marker_color=colour)
    return Figure("Floors and caps", plot, "Each bar runs from a type's floor to its cap.")


def _bills(point: _Point) -> Figure:
    bills = point.columns("FROM bills WHERE point = ?")
    plot = styled(y="bill (EUR/a)", barmode="relative")
    parts = {
        "local_standing_eur": "standing cost, local network",
        "standing_eur": "standing cost, transmission",
        "operating_eur": "operating cost",
        "unit_cost_eur": "heat",
    }
    plot.add_traces([go.Bar(x=bills["scenario"], y=bills[column], name=name) for column, name in parts.items()])
    return Figure("A household's bill", plot)


def _values(point: _Point) -> Figure:
    plot = styled(y="net present value (million EUR)")
    types = [plain(row["type"]) for row in point.types]
    cases = {
        "npv_meur": "on the market",
        "without_low_meur": "without the network, lowest local price",
        "without_high_meur": "without the network, highest local price",
        "marginal_cost_meur": "marginal-cost bids",
    }
    for column, name in cases.items():
        if any(values := [row[column] for row in point.types]):
            plot.add_bar(x=types, y=values, name=name)
    return Figure("Net present value by type", plot, "The study's year stands for every year of a plant's lifetime.")


def _rounds(point: _Point) -> Figure:
    rounds = point.columns("FROM rounds WHERE point = ? ORDER BY round")
    plot = styled(x="round", y="residual (h)", yaxis_type="log", height=320)
    plot.add_scatter(x=rounds["round"], y=rounds["residual_h"], mode="lines+markers")
    caption = "The largest difference between the hours that a plant's bid assumed and those that it then ran."
    return Figure("The loop over full-load hours", plot, caption)


def _temperatures(point: _Point) -> Figure:
    lines = {
        "hottest plant": ("max(hottest_feed_c)", {"color": COLOURS[3], "width": 1}),
        "coldest substation": ("min(lowest_substation_c)", {"color": COLOURS[0], "width": 1}),
        "limit for modes B and C": ("min(limit_c)", {"color": "#555555", "dash": "dash"}),
    }
    values = ", ".join(f'round({value}, 2) AS "{name}"' for name, (value, _) in lines.items())
    hourly = point.over_time("operation", values, 1)
    plot = styled(x=_DAY, y="supply temperature (°C)")
    for name, (_, line) in lines.items():
        plot.add_scatter(x=hourly["day"], y=hourly[name], name=name, line=line)
    return Figure("Temperatures in the network", plot, "Each hour's extremes.")


def _sensitivity(run: StoredRun) -> Figure:
    rows = run.rows("FROM sensitivity WHERE base_point = 0 AND output = 'unit_cost_eur_per_mwh' ORDER BY key, change")
    plot = styled(x="change of the key (%)", y=f"unit cost ({_PRICE})")
    for key, group in groupby(rows, lambda row: row["key"]):
        varied = list(group)
        line = sorted([(0.0, varied[0]["base_value"]), *((100 * row["change"], row["value"]) for row in varied)])
        plot.add_scatter(x=[x for x, _ in line], y=[y for _, y in line], name=plain(key), mode="lines+markers")
    return Figure("Sensitivity of the unit cost", plot, "The yearly mean, weighted by heat, with the markup.")
