"""The provider stage: its cheapest way to serve the district at each price, and what it then earns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.energy.site import capacity_unit
from heatsweep.tasks.kinds.pricing.demand import DistrictDemand, on_grid
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.regulation import Policy, Regulation
from heatsweep.tasks.kinds.pricing.responses import STATUS_NAMES, to_table
from heatsweep.tasks.kinds.pricing.sums import from_sums
from heatsweep.tasks.kinds.pricing.tariff import Tariff
from heatsweep.tasks.kinds.pricing.utility import Utility, UtilityModel, model_for
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.audit import STATUSES, Verdict, judge
from heatsweep.tasks.solver.optimise import solve_plainly
from heatsweep.tasks.solver.optimum import Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.solver.right_hand_sides import RightHandSides
from heatsweep.tasks.surface.problem import scale

_EXPLAINED = 8
"""Shortfalls are worked out for this many of a task's infeasible points, as each takes a MILP."""

_FROM_BUILDINGS = {
    "feasible": "a building's response is not proven optimal",
    "infeasible": "a building cannot be supplied",
    "unbounded": "a building has no cheapest plan",
    "rejected": "a building has no plan that passed its audit",
    "unsolved": "a building has no plan, as its search ended at its limit",
}


def provide(
    utility: Utility,
    tariff: Tariff,
    layout: ResponseLayout,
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
    model = model_for(utility, tariff, demand.hourly_kw)
    tables = []
    solves = 0
    for policy in policies:
        provider = ProviderProblem(model, layout, Regulation(0, consumers, policy), tolerance)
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
    indices = np.unravel_index(cells, shape)[::-1]
    keys = []
    turns = 0 * cells
    for index in indices:
        keys.append(np.where(turns % 2, -index, index))
        turns = turns + index
    return cells[np.lexsort(keys[::-1])]


class ProviderProblem:
    def __init__(self, model: UtilityModel, layout: ResponseLayout, regulation: Regulation, tolerance: float) -> None:
        self.model = model
        self.layout = layout
        self.regulation = regulation
        self.tolerance = tolerance
        self.demands = RightHandSides(
            model.model.program, model.cost_eur(regulation.provider), model.rows, tolerance / 2
        )
        self._explained = 0

    def serve(self, demand: DistrictDemand, prices: Floats) -> pa.Table:
        """Rows of `provider`, with the policies in place of the regulation's number."""
        readings = self._readings()
        matrix = np.array(list(readings.values()))
        count = len(prices)
        values = np.full((len(matrix), count), np.nan)
        cost = np.full(count, np.nan)
        lower = np.full(count, np.nan)
        statuses = np.broadcast_to(demand.statuses, count).copy()
        causes = np.array([_FROM_BUILDINGS.get(status) for status in STATUSES], object)[statuses]
        sides = (self.model.netting @ demand.hourly_kw.T).T
        rows = np.flatnonzero(statuses < STATUSES.index("infeasible"))
        for row, (found, verdict) in zip(rows, self._audited(np.ascontiguousarray(sides[rows])), strict=True):
            if verdict.has_plan:
                values[:, row] = matrix @ found.x
                cost[row] = found.cost
                lower[row] = found.lower
            if verdict.status != "optimal":
                statuses[row] = STATUSES.index(verdict.status)
                causes[row] = verdict.cause
        values[np.abs(values) < 1e-12] = 0  # Round-off would look like a plant that is built but not paid for.
        quantities = dict(zip(readings, values, strict=True))
        sums = demand.sums
        revenue = sums["purchases_eur"] - sums["feed_in_eur"]
        columns = {
            **self.layout.price_columns(prices),
            "profit_eur": revenue - cost,
            "revenue_eur": revenue,
            "cost_eur": cost,
            "consumer_cost_eur": sums["cost_eur"],
            "system_cost_eur": sums["cost_eur"] - revenue + cost,
            "co2_t": quantities.pop("co2_t"),
            "status": STATUS_NAMES[statuses],
            "gap": np.maximum(0, cost - lower) / scale(cost),
            "consumer_gap": sums["slack_eur"] / scale(sums["cost_eur"]),
            **quantities,
            "consumer_tax_eur": sums["tax_eur"],
            "consumer_subsidy_eur": sums["subsidy_eur"],
            **{f"consumer_{name}": sums[name] for name in sums if name.endswith("_kwh")},
            "cause": causes.astype(object),
            "on_edge": self._edges(prices),
        }
        return to_table(columns | {name: np.full(count, level) for name, level in self.regulation.levels().items()})

    def _audited(self, sides: Floats) -> Iterator[tuple[Optimum, Verdict]]:
        """Each distinct plan is audited once. Where there is none, or it fails, plain HiGHS decides."""
        model = self.model.model
        cost = self.demands.cost
        tolerance = Tolerance(self.tolerance)
        before = None
        for side, found in zip(sides, self.demands.solve(sides), strict=True):
            if found is not before:
                before = found
                program = model.program.holding(self.model.rows, side)
                verdict = judge(program, cost, found, tolerance, model.name_of)
                if verdict.status in ("infeasible", "rejected"):
                    found = solve_plainly(program, cost, tolerance)
                    verdict = judge(program, cost, found, tolerance, model.name_of)
                answer = found, replace(verdict, cause=self._cause(verdict, side))
            yield answer

    def _cause(self, verdict: Verdict, side: Floats) -> str | None:
        if verdict.status == "unbounded":
            return "the provider has no cheapest plan: a technology without `max` pays at any size"
        if verdict.status != "infeasible":
            return verdict.cause and f"the provider's plant is not proven optimal: {verdict.cause}"
        self._explained += 1
        if self._explained > _EXPLAINED:
            return "the provider cannot serve the district"
        loads = dict(zip(self.model.commodities, np.split(side, len(self.model.commodities)), strict=True))
        return f"the provider cannot serve the district: {explain_shortfall(self.model.model, loads)}"

    def _readings(self) -> dict[str, Floats]:
        """cost_eur = equipment_eur − subsidy_eur + market_eur + tax_eur."""
        model = self.model.model
        policy = self.regulation.provider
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
