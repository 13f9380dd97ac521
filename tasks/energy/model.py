"""A site's compiled model: the program, and linear readings of its columns by name."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatsweep.tasks.energy.limits import SiteLimits
from heatsweep.tasks.energy.site import Plant, Reservoir, Site
from heatsweep.tasks.solver.program import Floats, Ints, Program, no_pairs


class SiteModel:
    """Columns and rows by their meaning. A reading is a vector v: the quantity is v @ x."""

    def __init__(self, site: Site) -> None:
        # Pyomo takes seconds to import, and planning a study does without it.
        from pyomo.common.gc_manager import PauseGC

        from heatsweep.tasks.energy.constraints import build
        from heatsweep.tasks.solver.compiled import compile_model

        self.limits = SiteLimits(site)
        with PauseGC():  # it would take a third of the time for a full year
            model = build(site, self.limits)
            compiled = compile_model(model)
        steps = range(site.steps)
        self.site = site
        self.compiled = compiled
        self.bought = {name: compiled.columns(model.bought[name, t] for t in steps) for name in site.buys}
        self.sold = {name: compiled.columns(model.sold[name, t] for t in steps) for name in site.sells}
        self.balance = {name: compiled.rows(model.balance[name, t] for t in steps) for name in site.commodities}
        self.capacity, self.built, self.served_by = (
            dict(zip(variable, compiled.columns(variable.values()).tolist(), strict=True))
            for variable in (model.capacity, model.built, model.served_by)
        )
        self.credited = self._by_name(model.credited)
        self.charged = self._by_name(model.charged)
        self.discharged = self._by_name(model.discharged)
        self.level = self._by_name(model.level)
        self.ramped = self._by_name(model.ramped)
        self.online = self._by_name(model.online)
        self.started = self._by_name(model.started)
        self.on = self._by_name(model.on)
        self.blocks = self._by_name(model.block)
        self.output = self._by_name(model.output)
        """Only for the steps in which a plant is available; `output_kw` gives all."""
        self._one = compiled.columns(model.one.values())
        self.program = self._with_rules(compiled.program, compiled.columns(model.saved.values()))

    def _with_rules(self, program: Program, saved: Ints) -> Program:
        """What is used is built, a storage charges or discharges, and all that is not a share is a power or energy."""
        indicators = [(column, self.capacity[name]) for name, column in self.built.items()]
        exclusive = [np.column_stack([self.charged[name], self.discharged[name]]) for name in self.charged]
        trades = [np.column_stack([self.bought[name], self.sold[name]]) for name in self.bought if name in self.sold]
        scales = np.where(program.integer, 1.0, self.limits.scale_kw)
        scales[np.concatenate([saved, self._one, *self.blocks.values()])] = 1.0
        return replace(
            program,
            indicators=np.array(indicators, np.intp).reshape(-1, 2),
            exclusive=np.vstack([no_pairs(), *exclusive]),
            trades=np.vstack([no_pairs(), *trades]),
            scales=None if self.limits.scale_kw == 1 else scales,
        )

    def name_of(self, what: str, number: int) -> str:
        """Of a "row" or a "column", as the model is written."""
        return (self.compiled.constraints if what == "row" else self.compiled.variables)[number].name

    def _by_name(self, variable: Any) -> dict[str, Ints]:
        parts: dict[str, list[Any]] = {}
        for (name, _), item in variable.items():
            parts.setdefault(name, []).append(item)
        return {name: self.compiled.columns(items) for name, items in parts.items()}

    def output_kw(self, name: str, x: Floats) -> Floats:
        plant = self.site.equipment[name]
        output = np.zeros(self.site.steps)
        if isinstance(plant, Plant) and name in self.output:
            output[plant.availability > 0] = x[self.output[name]]
        return output

    def flows_kw(self, name: str, x: Floats) -> dict[str, Floats]:
        """What a technology gives to (+) and takes from (−) each commodity in each step."""
        item = self.site.equipment[name]
        if isinstance(item, Reservoir):
            return {item.commodity: x[self.discharged[name]] - x[self.charged[name]]}
        flows = item.flows if isinstance(item, Plant) else {}
        return {commodity: flow * self.output_kw(name, x) for commodity, flow in flows.items()}

    def reading(self, columns: Ints | int, factors: Floats | float = 1.0) -> Floats:
        vector = np.zeros(self.program.columns)
        vector[columns] = factors
        return vector

    def yearly(self, hourly_columns: Ints, factors: Floats | float = 1.0) -> Floats:
        """The sum over the year of an hourly quantity, each step times its factor."""
        return self.reading(hourly_columns, self.site.hours * factors)

    def total(self, readings: list[Floats]) -> Floats:
        return sum(readings, np.zeros(self.program.columns))

    def investment_eur(self, name: str) -> Floats:
        """`invest_fixed` if built + `invest` × capacity."""
        sizing = self.site.equipment[name].sizing
        vector = self.reading(self.capacity[name], sizing.invest_eur)
        if name in self.built:
            vector[self.built[name]] = sizing.invest_fixed_eur
        return vector

    def yearly_eur(self, name: str) -> Floats:
        """Before subsidy: investment × (annuity + upkeep) + opex × all capacity + the cost of operating it."""
        sizing = self.site.equipment[name].sizing
        vector = self.investment_eur(name) * (sizing.annuity + sizing.upkeep) + self.operation_eur(name)
        vector[self.capacity[name]] += sizing.opex_eur
        vector[self._one] += sizing.opex_eur * sizing.existing
        return vector

    def operation_eur(self, name: str) -> Floats:
        """What a plant's output, ramps and starts cost in a year, without fuel."""
        plant = self.site.equipment[name]
        if not isinstance(plant, Plant):
            return self.total([])
        hours = self.site.hours
        costs = plant.running
        parts = (
            (self.output, costs.output_eur_per_kwh * hours[plant.availability > 0]),
            (self.ramped, costs.ramp_eur_per_kw * hours),
            (self.started, costs.start_eur_per_kw * hours),
        )
        return self.total([self.reading(columns[name], eur) for columns, eur in parts if name in columns])

    def equipment_eur(self) -> Floats:
        """The yearly cost of all equipment, before subsidy and without fuel."""
        return self.total([self.yearly_eur(name) for name in self.site.equipment])

    def subsidisable_eur(self) -> Floats:
        """What a subsidy of 100 % would pay each year: Σ investment × annuity."""
        sizings = {name: item.sizing for name, item in self.site.equipment.items()}
        return self.total([self.investment_eur(name) * s.annuity for name, s in sizings.items() if s.subsidised])

    def handled_kwh(self) -> Floats:
        """What breaks ties: the kWh bought, plus the kWh charged, plus each kWh for each hour that it is stored."""
        parts = self.bought, self.charged, self.level
        return self.total([self.yearly(columns) for part in parts for columns in part.values()])
