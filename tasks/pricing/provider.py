"""The provider stage: its cheapest way to serve the district at each price, and what it then earns."""

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.energy.site import capacity_unit
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.pricing.demand import DistrictDemand, on_grid
from heatsweep.tasks.pricing.layout import Layout
from heatsweep.tasks.pricing.regulation import Policy, Regulation
from heatsweep.tasks.pricing.responses import STATUS_NAMES, to_table
from heatsweep.tasks.pricing.sums import from_sums
from heatsweep.tasks.pricing.tariff import Tariff
from heatsweep.tasks.pricing.utility import Utility, UtilityModel
from heatsweep.tasks.solver.demands import Demands
from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.problem import scale
from heatsweep.tasks.surface.surface import STATUSES

_EXPLAINED = 8
"""Shortfalls are worked out for this many of a task's infeasible points, as each takes a MILP."""


def provide(
    utility: Utility,
    tariff: Tariff,
    layout: Layout,
    consumers: Policy,
    policies: list[Policy],
    keys: tuple[str, ...],
    span: tuple[int, int],
    tolerance: float,
    earlier: Earlier,
    *,
    summed: bool = False,
) -> Result:
    """A stretch of the grid, for one policy of the consumers and each of the provider's.

    `keys` are consumer tasks, or tasks of the sums stage if `summed`.
    """
    cells = _winding(np.arange(*span), tariff.shape)
    demand = from_sums(earlier, keys, cells) if summed else on_grid(earlier, keys, layout, consumers, cells)
    model, tables, solves = UtilityModel(utility, tariff), [], 0
    for policy in policies:
        provider = Provider(model, layout, Regulation(0, consumers, policy), tolerance)
        table = provider.serve(demand, tariff.grid(cells))
        tables.append(table.append_column("cell", pa.array(cells, pa.int32())).sort_by("cell"))
        solves += provider.demands.solves
    return Result({"provider": pa.concat_tables(tables)}, solves)


def _winding(cells: Ints, shape: tuple[int, ...]) -> Ints:
    """Back and forth through the grid, so that each cell follows a neighbour.

    The first price changes fastest: the last is usually heat, which flips whole buildings from one step to the next.
    """
    if len(shape) < 2:
        return cells
    indices, keys, turns = np.unravel_index(cells, shape)[::-1], [], 0 * cells
    for index in indices:
        keys.append(np.where(turns % 2, -index, index))
        turns = turns + index
    return cells[np.lexsort(keys[::-1])]


class Provider:
    def __init__(self, model: UtilityModel, layout: Layout, regulation: Regulation, tolerance: float) -> None:
        self.model, self.layout, self.regulation, self.tolerance = model, layout, regulation, tolerance
        self.demands = Demands(model.model.program, model.cost_eur(regulation.provider), model.rows, tolerance / 2)

    def serve(self, demand: DistrictDemand, prices: Floats) -> pa.Table:
        """Rows of `provider`, with the policies in place of the regulation's number."""
        readings = self._readings()
        matrix, count = np.array(list(readings.values())), len(prices)
        values, cost, lower = np.full((len(matrix), count), np.nan), np.full(count, np.nan), np.full(count, np.nan)
        statuses = np.broadcast_to(demand.statuses, count).copy()
        causes = np.array([None, None, "a building cannot be supplied", "a building has no cheapest plan"])[statuses]
        sides = (self.model.netting @ demand.hourly_kw.T).T
        rows, explained = np.flatnonzero(statuses < STATUSES.index("infeasible")), 0
        for row, found in zip(rows, self.demands.solve(np.ascontiguousarray(sides[rows])), strict=True):
            if found.x is not None:
                values[:, row], cost[row], lower[row] = matrix @ found.x, found.cost, found.lower
            elif found.cost < 0:
                statuses[row] = STATUSES.index("unbounded")
                causes[row] = "the provider has no cheapest plan: a technology without `max` pays at any size"
            else:
                statuses[row], explained = STATUSES.index("infeasible"), explained + 1
                loads = dict(
                    zip(self.model.commodities, np.split(sides[row], len(self.model.commodities)), strict=True)
                )
                detail = f": {explain_shortfall(self.model.model, loads)}" if explained <= _EXPLAINED else ""
                causes[row] = f"the provider cannot serve the district{detail}"
        own, sums = dict(zip(readings, values, strict=True)), demand.sums
        revenue = sums["purchases_eur"] - sums["feed_in_eur"]
        columns = {
            **self.layout.price_columns(prices),
            "profit_eur": revenue - cost,
            "revenue_eur": revenue,
            "cost_eur": cost,
            "consumer_cost_eur": sums["cost_eur"],
            "system_cost_eur": sums["cost_eur"] - revenue + cost,
            "co2_t": own.pop("co2_t"),
            "status": STATUS_NAMES[statuses],
            "gap": np.maximum(0, cost - lower) / scale(cost),
            "consumer_gap": sums["slack_eur"] / scale(sums["cost_eur"]),
            **own,
            "consumer_tax_eur": sums["tax_eur"],
            "consumer_subsidy_eur": sums["subsidy_eur"],
            **{f"consumer_{name}": sums[name] for name in sums if name.endswith("_kwh")},
            "cause": causes.astype(object),
            "on_edge": self._edges(prices),
        }
        return to_table(columns | {name: np.full(count, level) for name, level in self.regulation.levels().items()})

    def _readings(self) -> dict[str, Floats]:
        """cost_eur = equipment_eur − subsidy_eur + market_eur + tax_eur."""
        model, policy = self.model.model, self.regulation.provider
        readings = {
            "co2_t": self.model.co2_t,
            "equipment_eur": model.equipment_eur(),
            "subsidy_eur": policy.subsidy * model.subsidisable_eur(),
            "market_eur": self.model.market_eur,
            "tax_eur": policy.tax_eur_per_t * self.model.co2_t,
        }
        for verb, traded in (("bought", model.bought), ("sold", model.sold)):
            readings |= {f"{verb}_{commodity}_kwh": model.yearly(columns) for commodity, columns in traded.items()}
        for name, item in model.site.equipment.items():
            readings[f"capacity_{name}_{capacity_unit(item).lower()}"] = model.reading(model.capacity[name])
        return readings

    def _edges(self, prices: Floats) -> np.ndarray:
        """Which prices lie at an end of their range."""
        edges = np.full(len(prices), None, object)
        for row, levels in enumerate(prices.tolist()):
            pairs = zip(self.layout.swept, levels, strict=True)
            ends = [line.name for line, at in pairs if len(line.levels) > 1 and at in (line.levels[0], line.levels[-1])]
            edges[row] = ", ".join(ends) or None
        return edges
