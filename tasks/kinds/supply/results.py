"""A solution as rows of the stored tables."""

from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Plant, capacity_unit
from heatsweep.tasks.kinds.supply.accounts import KWH_PER_MWH, cost_items
from heatsweep.tasks.kinds.supply.case import SupplyPrices, SupplySystem
from heatsweep.tasks.kinds.supply.optimiser import SupplySolution
from heatsweep.tasks.solver.program import Floats

Rows = list[dict[str, Any]]

_TEXT = {"status", "cause", "technology", "unit", "commodity", "part", "owner", "period", "role"}
YEARLY = {
    "kpis": "status net_cost_eur lcoh_eur_per_mwh co2_t renewable_added_kw primary_energy_balance_mwh demand_reduction "
    "shadow_price_eur_per_mwh heat_mwh co2_cost_eur gap cause",
    "capacities": "technology unit existing added capacity",
    "generation": "technology commodity output_mwh share own_use_mwh exported_mwh full_load_hours",
    "costs": "part owner cost_eur",
    "trade": "commodity bought_mwh sold_mwh credited_mwh co2_t",
    "balances": "period position imported_mwh exported_mwh balance_mwh shadow_price_eur_per_mwh shortfall_mwh",
}
HOURLY = {
    "dispatch": "commodity role technology power_kw",
    "storage": "technology level_kwh charged_kw discharged_kw",
    "commitment": "technology online_kw started_kw",
    "primary_energy": "imported_kwh exported_kwh",
}
"""Their numbers are stored as one list for the year."""


def hourly_columns(table: str) -> list[str]:
    return [column for column in HOURLY[table].split() if column not in _TEXT]


def as_table(name: str, rows: Rows) -> pa.Table:
    """`slot` tells the points of one task apart."""
    number = pa.list_(pa.float64()) if name in HOURLY else pa.float64()
    types = dict.fromkeys(_TEXT, pa.string()) | dict.fromkeys(("slot", "position"), pa.int32())
    columns = ["slot", *(YEARLY | HOURLY)[name].split()]
    return pa.Table.from_pylist(rows, pa.schema([(column, types.get(column, number)) for column in columns]))


def rows_of(
    model: SiteModel, system: SupplySystem, prices: SupplyPrices, solution: SupplySolution, *, hourly: bool
) -> dict[str, Rows]:
    if solution.verdict.has_plan:
        year = _Year(model, system, prices, solution)
        return year.yearly() | (year.hourly() if hourly else {})
    shortfalls = [] if solution.shortfall_mwh is None else solution.shortfall_mwh.tolist()
    return {
        "kpis": [{"status": solution.verdict.status, "cause": solution.verdict.cause}],
        "balances": [
            {"period": system.periods[at], "position": at, "shortfall_mwh": mwh} for at, mwh in enumerate(shortfalls)
        ],
    }


def _clean(values: Any, scales: Floats | float = 1.0) -> Any:
    """Without the solver's noise around zero."""
    return np.where(np.abs(values) < 1e-8 * scales, 0.0, values)


def _mwh(power_kw: Floats) -> float:
    return float(power_kw.sum()) / KWH_PER_MWH


class _Year:
    def __init__(self, model: SiteModel, system: SupplySystem, prices: SupplyPrices, solution: SupplySolution) -> None:
        self.model = model
        self.system = system
        self.prices = prices
        self.solution = solution
        self.site = site = system.site
        self.x = x = _clean(solution.x, model.program.column_scales)
        self.zero = np.zeros(site.steps)
        self.plants = {name: item for name, item in site.equipment.items() if isinstance(item, Plant)}
        self.flows = {name: model.flows_kw(name, x) for name in site.equipment}
        self.added = {name: float(x[column]) for name, column in model.capacity.items()}
        self.saved = {name: float(x[columns].sum()) for name, columns in model.blocks.items()}
        self.demand = {name: item.load_kw * (1 - self.saved.get(name, 0)) for name, item in site.demands.items()}
        self.bought = {name: x[columns] for name, columns in model.bought.items()}
        self.sold = {name: x[columns] for name, columns in model.sold.items()}
        self.sold |= {name: self.sold[name] + x[columns] for name, columns in model.credited.items()}
        renewable = [name for name, plant in self.plants.items() if plant.renewable]
        self.renewable = {name: self._made(name, renewable) for name in site.commodities}
        # Where the balance does not bind, the solver has no reason to claim the credit that a sale is due.
        self.credited = {name: np.minimum(sold, self.renewable[name]) for name, sold in self.sold.items()}
        self.imported = sum((factor * self.bought[name] for name, factor in system.primary_energy.items()), self.zero)
        self.exported = sum((credit * self.credited[name] for name, credit in system.credits.items()), self.zero)

    def _made(self, commodity: str, plants: list[str]) -> Floats:
        return sum((np.maximum(self.flows[name].get(commodity, self.zero), 0) for name in plants), self.zero)

    def yearly(self) -> dict[str, Rows]:
        tables = {"costs": self._costs(), "trade": self._trade(), "balances": self._balances()}
        return tables | {
            "kpis": [self._kpis(tables)],
            "capacities": self._capacities(),
            "generation": self._generation(),
        }

    def _kpis(self, tables: dict[str, Rows]) -> dict[str, Any]:
        net_cost_eur = sum(row["cost_eur"] for row in tables["costs"])
        heat_mwh = _mwh(self.demand[self.system.heat])
        shadow_prices = [row["shadow_price_eur_per_mwh"] for row in tables["balances"]]
        exporting = [
            name for name, plant in self.plants.items() if plant.renewable and set(plant.flows) & set(self.site.sells)
        ]
        return {
            "status": self.solution.verdict.status,
            "net_cost_eur": net_cost_eur,
            "lcoh_eur_per_mwh": net_cost_eur / heat_mwh if heat_mwh > 1e-6 else None,
            "co2_t": sum(row["co2_t"] for row in tables["trade"]),
            "renewable_added_kw": sum(self.added[name] for name in exporting),
            "primary_energy_balance_mwh": round(_mwh(self.exported - self.imported), 6) + 0.0,
            "demand_reduction": self.saved.get(self.system.heat, 0.0),
            "shadow_price_eur_per_mwh": None if None in shadow_prices else max(shadow_prices),
            "heat_mwh": heat_mwh,
            "co2_cost_eur": sum(row["cost_eur"] for row in tables["costs"] if row["part"] == "co2"),
            "gap": self.solution.verdict.gap,
            "cause": self.solution.verdict.cause,
        }

    def _costs(self) -> Rows:
        sums: dict[tuple[str, str], float] = {}
        for item in cost_items(self.model, self.system, self.prices):
            sums[item.part, item.owner] = sums.get((item.part, item.owner), 0.0) + item.at(self.x)
        return [{"part": part, "owner": owner, "cost_eur": eur} for (part, owner), eur in sums.items() if eur]

    def _trade(self) -> Rows:
        return [
            {
                "commodity": name,
                "bought_mwh": _mwh(self.bought.get(name, self.zero)),
                "sold_mwh": _mwh(self.sold.get(name, self.zero)),
                "credited_mwh": _mwh(self.credited[name]) if name in self.system.credits else 0.0,
                "co2_t": float(np.sum(self.prices.co2_t_per_kwh.get(name, 0.0) * self.bought.get(name, self.zero))),
            }
            for name in sorted({*self.bought, *self.sold})
        ]

    def _balances(self) -> Rows:
        system = self.system
        shadow = self.solution.shadow_eur_per_mwh
        rows = []
        for position, period in enumerate(system.periods):
            in_period = system.period_of_step == position
            imported = _mwh(self.imported[in_period])
            exported = _mwh(self.exported[in_period])
            price = None if shadow is None else float(max(0.0, _clean(shadow[position]))) if system.enforced else 0.0
            rows.append(
                {"period": period, "position": position, "imported_mwh": imported, "exported_mwh": exported}
                | {"balance_mwh": round(exported - imported, 6) + 0.0, "shadow_price_eur_per_mwh": price}
            )
        return rows

    def _capacity(self, name: str) -> float:
        return self.site.equipment[name].sizing.existing + self.added[name]

    def _capacities(self) -> Rows:
        return [
            {"technology": name, "unit": capacity_unit(item), "existing": item.sizing.existing}
            | {"added": self.added[name], "capacity": self._capacity(name)}
            for name, item in self.site.equipment.items()
        ]

    def _generation(self) -> Rows:
        """Sales come from renewable plants first, and within each group from all plants in proportion."""
        rows = []
        for commodity in self.site.commodities:
            makers = [name for name, plant in self.plants.items() if np.any(plant.flows.get(commodity, 0) > 0)]
            total = self._made(commodity, makers)
            renewable = self.renewable[commodity]
            credited = self.credited.get(commodity, self.zero)
            groups = {
                True: (credited, renewable),
                False: (self.sold.get(commodity, self.zero) - credited, total - renewable),
            }
            for name in makers:
                made = self._made(commodity, [name])
                sold, of = groups[self.plants[name].renewable]
                exported = _mwh(made * np.clip(np.divide(sold, of, out=np.zeros(len(of)), where=of > 0), 0, 1))
                capacity = self._capacity(name)
                rows.append(
                    {
                        "technology": name,
                        "commodity": commodity,
                        "output_mwh": _mwh(made),
                        "share": made.sum() / total.sum() if total.any() else None,
                        "own_use_mwh": _mwh(made) - exported,
                        "exported_mwh": exported,
                        "full_load_hours": self.model.output_kw(name, self.x).sum() / capacity if capacity else None,
                    }
                )
        return rows

    def hourly(self) -> dict[str, Rows]:
        model = self.model
        x = self.x
        flows: list[tuple[str, str | None, dict[str, Floats]]] = [
            *(("technology", name, by_commodity) for name, by_commodity in self.flows.items()),
            ("bought", None, self.bought),
            ("sold", None, {name: 0.0 - power for name, power in self.sold.items()}),
            ("demand", None, {name: 0.0 - power for name, power in self.demand.items()}),
        ]
        return {
            "dispatch": [
                {"commodity": commodity, "role": role, "technology": name, "power_kw": power + 0.0}
                for role, name, by_commodity in flows
                for commodity, power in by_commodity.items()
            ],
            "storage": [
                {"technology": name, "level_kwh": x[columns]}
                | {"charged_kw": x[model.charged[name]], "discharged_kw": x[model.discharged[name]]}
                for name, columns in model.level.items()
            ],
            "commitment": [
                {"technology": name, "online_kw": x[at], "started_kw": np.maximum(0, x[at] - np.roll(x[at], 1))}
                for name, at in model.online.items()
            ],
            "primary_energy": [{"imported_kwh": self.imported, "exported_kwh": self.exported}],
        }
