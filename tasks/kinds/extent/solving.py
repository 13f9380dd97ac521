"""The task of one point with `grid.method: growth`: grow the grid, set it against the system, and say what to build."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.kinds.extent import choice
from heatsweep.tasks.kinds.extent.allocation import GRID, TownHouses, connected_along, supply_types
from heatsweep.tasks.kinds.extent.choice import GrowthStages
from heatsweep.tasks.kinds.extent.curve import Curve, NoOptimum
from heatsweep.tasks.kinds.extent.growth import Growth, MeanDiameterCosts, Segments, grow
from heatsweep.tasks.kinds.extent.system import UNBOUNDED, Reading, TownSystem, model_of, plan_rows, problem
from heatsweep.tasks.kinds.extent.tables import Rows, to_tables
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.audit import wide_gap

_PROHIBITIVE_EUR_PER_KWH = 2.0
"""Central heat that the system takes at this surcharge counts as indispensable."""


@dataclass(frozen=True)
class GridQuestion:
    system: TownSystem
    segments: Segments
    growth: Growth
    pipes: MeanDiameterCosts
    rates: tuple[float, ...]
    """The connection rate, and others to compare it with."""
    houses: TownHouses
    house_plants: tuple[str, ...]
    """The decentral technologies that can heat a building on their own, heat pumps first."""
    tolerance: float


def answer(question: GridQuestion, earlier: Earlier) -> Result:
    system, existing = question.system, list(question.growth.existing)
    order = grow(question.segments, question.growth)
    joined = [segment for segment, _ in order]
    by_rate = [GrowthStages.of(question.segments, joined, existing, question.pipes, rate) for rate in question.rates]
    surcharges = np.concatenate([stages.surcharge[stages.has_grid] for stages in by_rate])
    model = model_of(system.site)
    lp, readings = problem(model, system)
    try:
        ends = [surcharges.min(initial=_PROHIBITIVE_EUR_PER_KWH), surcharges.max(initial=_PROHIBITIVE_EUR_PER_KWH)]
        curve = Curve(lp, question.tolerance, system.heat_kwh, ends, model.name_of)
        choice.settle_crossings(curve, by_rate[0])
        choice.settle_least_cost(curve, by_rate[0])
        for stages in by_rate[1:]:
            choice.settle_crossings(curve, stages)
        choice.settle_chosen(curve, by_rate[0])
    except NoOptimum as found:
        status, why = found.status, found.cause
        if status == "unbounded":
            why = UNBOUNDED
        elif status == "infeasible":
            why = f"the system cannot be supplied: {explain_shortfall(model)}"
        return Result(to_tables({"solutions": [{"status": status, "feasible": False, "message": why}]}), 1)
    return Result(to_tables(_Outcome(question, curve, by_rate, order, readings).rows()), curve.solves)


class _Outcome:
    def __init__(
        self,
        question: GridQuestion,
        curve: Curve,
        by_rate: list[GrowthStages],
        order: list[tuple[int, int]],
        readings: list[Reading],
    ) -> None:
        self.question, self.system, self.curve, self.by_rate, self.order = (
            question,
            question.system,
            curve,
            by_rate,
            order,
        )
        self.stages = by_rate[0]
        self.crossings = choice.crossings(curve, self.stages)
        self.chosen = max(self.crossings, default=0)
        self.least = int(choice.total_eur(curve, self.stages).argmin())
        plan = curve.plan(self.stages.heat_kwh[self.chosen]).round(3) + 0.0
        self.plan = dict(zip(readings, plan.tolist(), strict=True))

    def rows(self) -> dict[str, Rows]:
        stages, segments = self._stages(self.stages), self._segments()
        made = {name: self.plan[name, self.system.heat] for name in self.question.house_plants}
        in_grid, rate = np.array([row["in_grid"] for row in segments]), self.question.rates[0]
        used = {name: kwh for name, kwh in made.items() if kwh > self.curve.noise_kwh}
        types = supply_types(self.question.houses, connected_along(self.question.houses, in_grid, rate), used)
        heat_kw = self.system.site.demands[self.system.heat].load_kw
        technologies, flows, co2_t = plan_rows(self.system, self.plan)
        grids = {row["grid"] for row in segments if row["in_grid"]}
        return {
            "solutions": [
                self._solution(stages) | {"co2_t": co2_t, "grids": len(grids), "buildings_connected": types.count(GRID)}
            ],
            "stages": stages,
            "crossings": [stages[at] | {"chosen": at == self.chosen} for at in self.crossings],
            "connection_rates": self._rates(),
            "system_curve": self._curve(),
            "technologies": technologies,
            "flows": flows,
            "segments": segments,
            "load": [{"heat_kw": heat_kw, "grid_kw": heat_kw * stages[self.chosen]["central_share"]}],
            "buildings": [{"row": row, "supply": supply} for row, supply in enumerate(types)],
        }

    def _stages(self, stages: GrowthStages) -> Rows:
        columns: dict[str, Any] = {
            "stage": stages.segments,
            "central_share": stages.heat_kwh / self.system.heat_kwh,
            "central_heat_kwh": stages.heat_kwh,
            "grid_length_m": stages.length_m,
            "grid_cost_eur_per_kwh": stages.surcharge,
            "grid_cost_eur": stages.grid_eur,
            "total_cost_eur": choice.total_eur(self.curve, stages),
            "pays": choice.pays(self.curve, stages),
        }
        return _by_row(columns)

    def _solution(self, stages: Rows) -> dict[str, Any]:
        chosen, least, curve = stages[self.chosen], stages[self.least], self.curve
        bounds = curve.system_bound_eur(self.stages.heat_kwh) + self.stages.grid_eur
        row = chosen | {
            "status": "optimal",
            "feasible": bool(self.crossings),
            "no_grid_cost_eur": stages[0]["total_cost_eur"],
            "crossings": len(self.crossings),
        }
        if chosen["total_cost_eur"] is None:
            lacking = curve.heat_kwh.min() - chosen["central_heat_kwh"]
            cause = f"the decentral technologies cannot make {lacking:,.0f} kWh a year that the grid does not deliver"
            return row | {"status": "infeasible", "feasible": False, "message": cause}
        gaps = chosen["total_cost_eur"] - bounds[self.chosen], least["total_cost_eur"] - bounds.min()
        if max(gaps) > curve.allowance_eur * (1 + 1e-6):
            row |= {"status": "feasible", "message": wide_gap(bool(len(curve.problem.program.exclusive)))}
        if row["no_grid_cost_eur"] is not None:
            row["saving_eur"] = row["no_grid_cost_eur"] - chosen["total_cost_eur"]
        return row | {
            "least_cost_stage": least["stage"],
            "least_cost_share": least["central_share"],
            "least_cost_length_m": least["grid_length_m"],
            "least_cost_eur": least["total_cost_eur"],
            "excess_cost_eur": chosen["total_cost_eur"] - least["total_cost_eur"],
            "gap": max(0.0, *gaps) / curve.allowance_eur * curve.tolerance,
        }

    def _rates(self) -> Rows:
        rows = []
        for rate, stages in zip(self.question.rates, self.by_rate, strict=True):
            found = choice.crossings(self.curve, stages)
            rows.append(
                self._stages(stages)[max(found, default=0)] | {"connection_rate": rate, "feasible": bool(found)}
            )
        return rows

    def _curve(self) -> Rows:
        curve = self.curve
        columns = {
            "surcharge_eur_per_kwh": curve.surcharge,
            "central_heat_kwh": curve.heat_kwh,
            "central_share": curve.heat_kwh / self.system.heat_kwh,
            "cost_eur": curve.cost_eur + curve.surcharge * curve.heat_kwh,
            "bound_eur": curve.lower_eur,
            "drawn_at_eur_per_kwh": curve.drawn(),
        }
        return _by_row(columns)

    def _segments(self) -> Rows:
        places = dict.fromkeys(self.question.growth.existing, (0, 1))
        places |= {segment: (stage, grid) for stage, (segment, grid) in enumerate(self.order, 1)}
        built, cheapest = self.stages.segments[[self.chosen, self.least]].tolist()
        rows = []
        for segment in range(len(self.question.segments.length_m)):
            stage, grid = places.get(segment, (None, None))
            flags = [stage is not None and stage <= last for last in (built, cheapest)]
            rows.append(
                {"segment": segment, "stage": stage, "grid": grid, "in_grid": flags[0], "in_least_cost_grid": flags[1]}
            )
        return rows


def _by_row(columns: dict[str, Any]) -> Rows:
    lists = [[value if math.isfinite(value) else None for value in values.tolist()] for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
