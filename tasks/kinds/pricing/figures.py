"""The figures of a pricing run. With a sweep, they show its first point."""

from functools import cached_property
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import COLOURS, plain, styled, with_menu
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.price_planes import PricePlanes

_MOST_BUILDINGS = 120


def figures(run: StoredRun) -> list[Figure]:
    drawer = _Drawer(run)
    planes = PricePlanes(run, drawer.layout, drawer.regulation)
    found = [drawer.costs_by_building(), *planes.equipment(), *planes.payments(), *drawer.cash_flows()]
    return [*found, *planes.surfaces(), *planes.panels(), *drawer.central(), *drawer.ties()]


class _Drawer:
    def __init__(self, run: StoredRun) -> None:
        self.run = run
        self.layout = ResponseLayout.from_json(run.facts()["layout"])
        self.regulation = run.planned("regulations")[0]["regulation"]
        middle = {line.name: line.middle for line in self.layout.swept}
        self.at = "".join(f" AND price_{name} = '{level!r}'::DOUBLE" for name, level in middle.items())
        prices = " and ".join(f"{100 * level:g} ct/kWh for {name}" for name, level in middle.items())
        self.where = f"At {prices}" if prices else "At the tariff's prices"

    @cached_property
    def responses(self) -> list[dict[str, Any]]:
        where = f"point = 0 AND regulation = {self.regulation}{self.at}"
        return self.run.rows(f"FROM every._responses WHERE {where} ORDER BY position LIMIT {_MOST_BUILDINGS}")

    def costs_by_building(self) -> Figure:
        parts = {name: (f"cost_{name}_eur", 1) for name in self.layout.equipment}
        for line in self.layout.lines:
            verb, column, sign = ("sold", "earned", -1) if line.selling else ("bought", "paid", 1)
            parts[f"{line.commodity} {verb}"] = f"{column}_{line.commodity}_eur", sign
        parts |= {"CO₂ tax": ("tax_eur", 1), "subsidy": ("subsidy_eur", -1)}
        names = [plain(row["building"]) for row in self.responses]
        plot = styled(y="cost (EUR/a)", barmode="relative", height=520, xaxis_type="category")
        for name, (column, sign) in parts.items():
            values = [sign * (row[column] or 0) for row in self.responses]
            if max(map(abs, values), default=0) > 0.005:
                plot.add_bar(x=names, y=values, name=name)
        totals = [row["cost_eur"] for row in self.responses]
        plot.add_scatter(x=names, y=totals, name="net cost", mode="markers", marker={"color": "black", "size": 5})
        first = f" The first {_MOST_BUILDINGS} buildings." if len(names) == _MOST_BUILDINGS else ""
        return Figure("Costs by building", plot, f"{self.where}, under regulation {self.regulation}.{first}")

    def cash_flows(self) -> list[Figure]:
        rows = self.run.rows(f"""
            FROM every.provider JOIN (
                SELECT regulation, sum(equipment_eur) AS consumer_equipment_eur FROM every.responses
                WHERE point = 0{self.at} GROUP BY 1)
            USING (regulation) WHERE point = 0{self.at} AND profit_eur IS NOT NULL ORDER BY regulation LIMIT 100""")
        if not rows:
            return []
        plot = with_menu(styled(height=480), {f"regulation {row['regulation']}": [_sankey(row)] for row in rows})
        return [Figure("Cash flows", plot, f"{self.where}, in EUR a year.")]

    def central(self) -> list[Figure]:
        if "central" not in self.run.manifest.views:
            return []
        rows = self.run.select("""
            SELECT regulation, c.cost_eur, c.cost_eur - c.bound_eur AS slack, c.co2_t, w.system_cost_eur AS welfare,
                s.system_cost_eur AS stackelberg, w.co2_t AS welfare_t, s.co2_t AS stackelberg_t
            FROM every.central c LEFT JOIN every.welfare w USING (point, regulation)
            LEFT JOIN every.stackelberg s USING (point, regulation) WHERE point = 0 ORDER BY regulation""").to_pydict()
        plot = make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06)
        bars = {"central planner": ("cost_eur", "co2_t"), "welfare optimum": ("welfare", "welfare_t")}
        bars["provider's best prices"] = "stackelberg", "stackelberg_t"
        for (name, columns), colour in zip(bars.items(), COLOURS, strict=False):
            for row, column in enumerate(columns, 1):
                style = {"name": name, "legendgroup": name, "showlegend": row == 1, "marker_color": colour}
                plot.add_bar(x=rows["regulation"], y=rows[column], row=row, col=1, **style)
        plot.data[0].error_y = {"array": [0] * len(rows["slack"]), "arrayminus": rows["slack"], "symmetric": False}
        plot.update_xaxes(type="category").update_xaxes(title="regulation", row=2)
        plot.update_yaxes(title="system cost (EUR/a)", row=1).update_yaxes(title="CO₂ (t/a)", row=2)
        caption = "Costs include tax and subsidy. The whisker reaches down to the planner's proven bound."
        return [Figure("The central planner and the game", styled(plot, height=600), caption)]

    def ties(self) -> list[Figure]:
        if "ties" not in self.run.manifest.views:
            return []
        rows = self.run.select("""
            SELECT regulation, best_profit_eur - profit_eur AS best, worst_profit_eur - profit_eur AS worst
            FROM every.ties WHERE point = 0 AND objective = 'stackelberg' ORDER BY regulation""").to_pydict()
        plot = styled(x="regulation", y="change of profit (EUR/a)", barmode="relative", xaxis_type="category")
        for end in ("best", "worst"):
            plot.add_bar(x=rows["regulation"], y=rows[end], name=f"{end} schedules for the provider")
        return [Figure("How much ties matter", plot, "At the provider's best prices. Consumers pay the same in each.")]


def _sankey(row: dict[str, Any]) -> Any:
    market = row["market_eur"]
    profit = row["profit_eur"]
    flows = [
        ("consumers' own money", "consumers", max(row["consumer_cost_eur"], 0)),
        ("subsidy", "consumers", row["consumer_subsidy_eur"]),
        ("consumers", "their equipment", row["consumer_equipment_eur"]),
        ("consumers", "provider", row["revenue_eur"]),
        ("consumers", "CO₂ tax", row["consumer_tax_eur"]),
        ("consumers", "consumers' gain", max(-row["consumer_cost_eur"], 0)),
        ("subsidy", "provider", row["subsidy_eur"]),
        ("provider", "its plant", row["equipment_eur"]),
        ("provider", "market", market),
        ("provider", "CO₂ tax", row["tax_eur"]),
        ("provider", "profit" if profit >= 0 else "loss", profit),
    ]
    flows = [(a, b, eur) if eur > 0 else (b, a, -eur) for a, b, eur in flows if abs(eur) >= 0.5]
    nodes = list(dict.fromkeys(name for flow in flows for name in flow[:2]))
    sizes = [max(sum(flow[2] for flow in flows if flow[end] == name) for end in (0, 1)) for name in nodes]
    link = {
        "source": [nodes.index(source) for source, _, _ in flows],
        "target": [nodes.index(target) for _, target, _ in flows],
        "value": [eur for _, _, eur in flows],
    }
    labels = [f"{name} {size:,.0f}" for name, size in zip(nodes, sizes, strict=True)]
    return go.Sankey(node={"label": labels, "pad": 22}, link=link, valueformat=",.0f", valuesuffix=" EUR")
